//! The little that the audit needs of a database. The same statements run on both.

use crate::audit::error::{Damage, Result};

/// The value of one of a statement's parameters.
#[derive(Clone, Copy)]
pub enum Param<'a> {
    Int(i64),
    Text(&'a str),
    Bytes(&'a [u8]),
}

/// One row of a query's result.
pub trait Row {
    fn int(&self, column: usize) -> Result<i64>;
    /// Reads a text column or a binary one.
    fn bytes(&self, column: usize) -> Result<&[u8]>;

    fn text(&self, column: usize) -> Result<&str> {
        std::str::from_utf8(self.bytes(column)?).map_err(|_| Damage::Text.into())
    }
}

/// The kind of a transaction.
#[derive(Clone, Copy)]
pub enum Access<'a> {
    /// It sees one state of the store throughout.
    Snapshot,
    /// It keeps out at least the other transactions that name the same lock.
    Exclusive(&'a str),
}

/// A function that is called with each row of a result.
pub type Visit<'a> = &'a mut dyn FnMut(&dyn Row) -> Result<()>;

/// A connection to SQLite or PostgreSQL.
///
/// Statements write their parameters as `$1`, `$2` and so on. After an error a connection is not
/// used again, and closing it is what rolls back.
pub trait Database: Send {
    fn begin(&mut self, access: Access<'_>) -> Result<()>;
    /// Raises the time limit, for statements that read the whole store.
    fn allow_long_queries(&mut self) {}
    /// Copies the database's log into its main file as far as readers allow, where that is up to
    /// its client.
    fn apply_log(&mut self) -> Result<()> {
        Ok(())
    }

    /// Has the database check its own tables and indexes, and returns what is wrong with them.
    fn check_integrity(&mut self) -> Result<Vec<String>>;

    /// Empties the database's log of earlier versions of rows, where that is up to its client. It
    /// returns `false` if a reader was in the way.
    fn clear_log(&mut self) -> Result<bool> {
        Ok(true)
    }

    fn script(&mut self, sql: &str) -> Result<()>;
    fn has_table(&mut self, name: &str) -> Result<bool>;
    /// Runs the statement with each list of parameters, and returns how many rows each changed.
    fn each(&mut self, sql: &str, lists: &[Vec<Param<'_>>]) -> Result<Vec<u64>>;
    fn query(&mut self, sql: &str, params: &[Param<'_>], visit: Visit<'_>) -> Result<()>;
}

impl dyn Database {
    pub fn commit(&mut self) -> Result<()> {
        self.script("COMMIT")
    }

    pub fn execute(&mut self, sql: &str, params: &[Param<'_>]) -> Result<u64> {
        Ok(self.each(sql, &[params.to_vec()])?.into_iter().sum())
    }

    pub fn rows<T>(
        &mut self,
        sql: &str,
        params: &[Param<'_>],
        read: impl Fn(&dyn Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut all = Vec::new();
        self.query(sql, params, &mut |row| {
            all.push(read(row)?);
            Ok(())
        })?;
        Ok(all)
    }

    /// Returns the first column of the first row.
    pub fn number(&mut self, sql: &str, params: &[Param<'_>]) -> Result<Option<i64>> {
        Ok(self.rows(sql, params, |row| row.int(0))?.first().copied())
    }
}

/// Returns a list of parameters for a statement, like `$3, $4`.
pub fn placeholders(first: usize, count: usize) -> String {
    Vec::from_iter((first..first + count).map(|number| format!("${number}"))).join(", ")
}
