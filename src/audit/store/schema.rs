//! The tables, and the steps from each version of them to the next.

use super::Location;
use super::sql::{Access, Database, Param};
use crate::audit::key::{Key, Purpose};
use crate::audit::{Result, failed};

struct Migration {
    sqlite: &'static str,
    postgres: &'static str,
}

/// The step at position `n` leads to version `n + 1`. A released step is never changed.
const MIGRATIONS: &[Migration] = &[Migration {
    sqlite: include_str!("migrations/1.sqlite.sql"),
    postgres: include_str!("migrations/1.postgres.sql"),
}];

pub fn exists(db: &mut (dyn Database + 'static)) -> Result<bool> {
    db.has_table("audit_store")
}

/// Makes the tables or brings them up to date, in one transaction. A current store is only read.
pub fn migrate(db: &mut (dyn Database + 'static), location: &Location, key: &Key) -> Result<()> {
    if version(db, key)? == MIGRATIONS.len() {
        return Ok(());
    }
    db.begin(Access::Exclusive("schema"))?;
    // Another replica may have been quicker.
    for step in MIGRATIONS.iter().skip(version(db, key)?) {
        db.script(match location {
            Location::File(_) => step.sqlite,
            Location::Server(_) => step.postgres,
        })?;
    }
    db.script("DELETE FROM audit_store")?;
    let row =
        [Param::Int(MIGRATIONS.len() as i64), Param::Bytes(&key.hash(Purpose::KeyCheck, &[]))];
    db.execute("INSERT INTO audit_store (version, key_check) VALUES ($1, $2)", &row)?;
    db.commit()
}

/// 0 for no tables. Fails unless this program and this key can use the store.
fn version(db: &mut (dyn Database + 'static), key: &Key) -> Result<usize> {
    if !exists(db)? {
        return Ok(0);
    }
    let rows = db.rows("SELECT version, key_check FROM audit_store", &[], |row| {
        Ok((
            usize::try_from(row.int(0)?).unwrap_or(0),
            row.bytes(1)? == key.hash(Purpose::KeyCheck, &[]),
        ))
    })?;
    match rows.as_slice() {
        [(version, _)] if *version > MIGRATIONS.len() => Err(failed(format!(
            "it has format {version}, and this attrgate knows up to {}; use a newer one",
            MIGRATIONS.len()
        ))),
        [(version @ 1.., true)] => Ok(*version),
        [(_, false)] => {
            Err(failed("it was made with another key; give every replica the same `audit.key`"))
        }
        _ => Err(failed("its table audit_store is damaged")),
    }
}
