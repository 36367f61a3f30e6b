//! The store on a PostgreSQL server, which replicas can share. Each connection runs on its
//! caller's thread, and every wait has a time limit.

use std::collections::HashMap;

use std::pin::pin;
use std::time::Duration;

use futures_util::TryStreamExt;
use futures_util::future::try_join_all;
use postgres_openssl::MakeTlsConnector;
use tokio::runtime::Runtime;
use tokio_postgres::config::Host;

use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, Config, Statement};

use super::sql::{Access, Database, Param, Row, Visit};
use crate::audit::error::{Error, Result};
use crate::audit::key::as_number;
use crate::audit::server::Server;

/// This applies to connecting to one host, and to each step of what `serve` does.
const STEP_TIMEOUT: Duration = Duration::from_secs(5);
/// This applies to a person's query, which may read the whole store.
const QUERY_TIMEOUT: Duration = Duration::from_mins(10);

/// A commit must be durable, whatever the server's default is.
const SESSION: &str = "SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off';
    SET default_transaction_isolation = 'read committed'";
/// A writer that vanishes in the middle of a transaction must not keep its locks.
const EXCLUSIVE: &str =
    "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '5s'; SET LOCAL lock_timeout = '5s'";

/// One connection to the server.
pub struct Postgres {
    client: Client,
    statements: HashMap<String, Statement>,
    timeout: Duration,
    /// This is `None` only while the connection is being dropped.
    runtime: Option<Runtime>,
}

impl Postgres {
    pub fn connect(server: &Server) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(Error::NoResources)?;
        match connect_to_any_host(&runtime, server) {
            Ok(client) => Ok(Self {
                client,
                statements: HashMap::new(),
                timeout: STEP_TIMEOUT,
                runtime: Some(runtime),
            }),
            Err(error) => {
                runtime.shutdown_background();
                Err(error)
            }
        }
    }

    fn run<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let runtime = self.runtime.as_ref().ok_or(Error::Closed)?;
        wait(runtime, self.timeout, work)
    }

    fn prepare(&mut self, sql: &str) -> Result<Statement> {
        if let Some(statement) = self.statements.get(sql) {
            return Ok(statement.clone());
        }
        let statement = self.run(async { Ok(self.client.prepare(sql).await?) })?;
        self.statements.insert(sql.to_owned(), statement.clone());
        Ok(statement)
    }
}

impl Drop for Postgres {
    /// An ordinary drop would wait for a name look-up that hangs.
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

/// Gives each host, and each address of a host, its own time limit. Returns the last error.
fn connect_to_any_host(runtime: &Runtime, server: &Server) -> Result<Client> {
    let mut last_error = Error::NoAddress;
    for host in server.hosts() {
        let limit =
            host.get_connect_timeout().map_or(STEP_TIMEOUT, |&limit| limit.min(STEP_TIMEOUT));
        let addresses = match wait(runtime, STEP_TIMEOUT, addresses_of(host)) {
            Ok(addresses) => addresses,
            Err(error) => {
                last_error = error;
                continue;
            }
        };
        for address in addresses {
            match wait(runtime, limit, open_session(&address, server)) {
                Ok(client) => return Ok(client),
                Err(error) => last_error = error,
            }
        }
    }
    Err(last_error)
}

/// Returns the host's settings once for each address that its name has. TLS still checks the name.
async fn addresses_of(host: Config) -> Result<Vec<Config>> {
    let ([Host::Tcp(name)], []) = (host.get_hosts(), host.get_hostaddrs()) else {
        return Ok(vec![host]);
    };
    let addresses = tokio::net::lookup_host((name.as_str(), 0))
        .await
        .map_err(|cause| Error::LookupFailed { host: name.clone(), cause })?;
    Ok(addresses.map(|address| host.clone().hostaddr(address.ip()).clone()).collect())
}

async fn open_session(address: &Config, server: &Server) -> Result<Client> {
    let (client, connection) = address.connect(MakeTlsConnector::new(server.tls.clone())).await?;
    tokio::spawn(connection);
    client.batch_execute(SESSION).await?;
    Ok(client)
}

fn wait<T>(runtime: &Runtime, limit: Duration, work: impl Future<Output = Result<T>>) -> Result<T> {
    let answer = runtime.block_on(async { tokio::time::timeout(limit, work).await });
    answer.map_err(|_| Error::NoAnswer(limit))?
}

impl Database for Postgres {
    fn begin(&mut self, access: Access<'_>) -> Result<()> {
        match access {
            Access::Snapshot => self.script("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"),
            Access::Exclusive(lock) => {
                let lock = as_number(&openssl::sha::sha256(format!("attrgate {lock}").as_bytes()));
                self.script(&format!("{EXCLUSIVE}; SELECT pg_advisory_xact_lock({lock})"))
            }
        }
    }

    fn allow_long_queries(&mut self) {
        self.timeout = QUERY_TIMEOUT;
    }

    /// PostgreSQL has no such check without an extension. So this reads the one table that no
    /// chain vouches for, once by itself and once through its index.
    fn check_integrity(&mut self) -> Result<Vec<String>> {
        const COUNT: &str = "SELECT count(expires) FROM audit_assertions";
        let db: &mut dyn Database = self;
        db.begin(Access::Snapshot)?;
        let in_table = db.number(COUNT, &[])?;
        db.script("SET LOCAL enable_seqscan = off")?;
        let in_index = db.number(&format!("{COUNT} WHERE hash >= ''"), &[])?;
        db.commit()?;
        let fault = "the index of audit_assertions does not fit its rows".to_owned();
        Ok(Vec::from_iter((in_table != in_index).then_some(fault)))
    }

    fn script(&mut self, sql: &str) -> Result<()> {
        self.run(async { Ok(self.client.batch_execute(sql).await?) })
    }

    fn has_table(&mut self, name: &str) -> Result<bool> {
        const FIND: &str =
            "SELECT 1 FROM pg_class WHERE relname::text = $1 AND pg_table_is_visible(oid)";
        self.run(async { Ok(!self.client.query(FIND, &[&name]).await?.is_empty()) })
    }

    /// All statements go out before the first answer is awaited, so they cost one round trip.
    fn each(&mut self, sql: &str, lists: &[Vec<Param<'_>>]) -> Result<Vec<u64>> {
        let statement = self.prepare(sql)?;
        let all = lists
            .iter()
            .map(|params| self.client.execute_raw(&statement, params.iter().map(as_sql)));
        self.run(async { Ok(try_join_all(all).await?) })
    }

    fn query(&mut self, sql: &str, params: &[Param<'_>], visit: Visit<'_>) -> Result<()> {
        let statement = self.prepare(sql)?;
        self.run(async {
            let mut rows =
                pin!(self.client.query_raw(&statement, params.iter().map(as_sql)).await?);
            while let Some(row) = rows.try_next().await? {
                visit(&row)?;
            }
            Ok(())
        })
    }
}

fn as_sql<'a>(param: &'a Param<'_>) -> &'a dyn ToSql {
    match param {
        Param::Int(number) => number,
        Param::Text(text) => text,
        Param::Bytes(bytes) => bytes,
    }
}

impl Row for tokio_postgres::Row {
    fn int(&self, column: usize) -> Result<i64> {
        Ok(self.try_get(column)?)
    }

    fn bytes(&self, column: usize) -> Result<&[u8]> {
        match self.columns().get(column).map(|column| column.type_()) {
            Some(&Type::TEXT) => Ok(self.try_get::<_, &str>(column)?.as_bytes()),
            _ => Ok(self.try_get(column)?),
        }
    }
}
