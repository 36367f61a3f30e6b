//! These helpers run one test on both kinds of store, and make logins to record.

use crate::support::*;

macro_rules! on_both_stores {
    ($($test:ident),* $(,)?) => {
        mod sqlite {
            $(#[test] fn $test() { super::$test(&crate::listener::audit::common::Store::Sqlite) })*
        }
        mod postgres {
            $(#[test] fn $test() { super::$test(&crate::listener::audit::common::Store::Postgres(crate::support::Postgres::new())) })*
        }
    };
}
pub(super) use on_both_stores;

pub enum Store {
    Sqlite,
    Postgres(Postgres),
}

impl Store {
    /// `keys` go into the `audit` section. There is an admin listener too.
    pub fn setup(&self, keys: &str) -> Setup {
        let store = match self {
            Self::Sqlite => "audit.db".to_owned(),
            Self::Postgres(server) => server.url(),
        };
        Setup::new().with_top_key(&format!(
            "admin: {{ listen: 127.0.0.1:0 }}\naudit: {{ store: '{store}', {keys} }}"
        ))
    }

    /// As someone who can write to the store, but has no key.
    pub fn sql(&self, setup: &Setup, sql: &str) {
        match self {
            Self::Sqlite => sqlite(setup).execute_batch(sql).unwrap(),
            Self::Postgres(server) => server.load(sql),
        }
    }

    /// Runs a query whose result is one number.
    pub fn number(&self, setup: &Setup, sql: &str) -> i64 {
        match self {
            Self::Sqlite => sqlite(setup).query_row(sql, [], |row| row.get(0)).unwrap(),
            Self::Postgres(server) => server.sql(sql).trim().parse().unwrap(),
        }
    }

    /// Every byte that is stored. PostgreSQL's binary columns come both in hex and as they are.
    pub fn bytes(&self, setup: &Setup) -> Vec<u8> {
        let Self::Postgres(server) = self else {
            let read = |name| std::fs::read(setup.path(name)).unwrap_or_default();
            return ["audit.db", "audit.db-wal"].map(read).concat();
        };
        let dump = server.dump();
        let binary = regex::bytes::Regex::new(r"\\x([0-9a-f]+)").unwrap();
        let decoded = binary.captures_iter(&dump).flat_map(|found| hex::decode(&found[1]).unwrap());
        dump.iter().copied().chain(decoded).collect()
    }

    pub fn dump(&self, setup: &Setup) -> String {
        String::from_utf8_lossy(&self.bytes(setup)).into_owned()
    }

    /// Takes the whole store away, whether or not attrgate is using it.
    pub fn delete(&self, setup: &Setup) {
        match self {
            Self::Sqlite => delete_files(setup, &["audit.db", "audit.db-wal", "audit.db-shm"]),
            Self::Postgres(server) => server.load(&replace_schema("CREATE SCHEMA public")),
        }
    }

    /// Makes a backup, in place of any earlier one.
    pub fn back_up(&self, setup: &Setup) {
        let Self::Postgres(server) = self else {
            delete_files(setup, &["backup.db"]);
            let backup = setup.path("backup.db").display().to_string();
            return self.sql(setup, &format!("VACUUM INTO '{backup}'"));
        };
        let tables = server.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'");
        let copies = tables.lines().map(|table| {
            format!(
                "CREATE TABLE backup.{table} (LIKE public.{table} INCLUDING ALL);
                 INSERT INTO backup.{table} SELECT * FROM public.{table};"
            )
        });
        server.load(&format!(
            "DROP SCHEMA IF EXISTS backup CASCADE; CREATE SCHEMA backup;
             BEGIN ISOLATION LEVEL REPEATABLE READ; {} COMMIT;",
            String::from_iter(copies)
        ));
    }

    /// Puts the backup in the store's place, whether or not attrgate is using it.
    pub fn restore(&self, setup: &Setup) {
        match self {
            Self::Sqlite => {
                std::fs::rename(setup.path("backup.db"), setup.path("audit.db")).unwrap();
                delete_files(setup, &["audit.db-wal", "audit.db-shm"]);
            }
            Self::Postgres(server) => {
                server.load(&replace_schema("ALTER SCHEMA backup RENAME TO public"));
            }
        }
    }

    /// Returns a set-up whose store is the one that the first release wrote. The file `listing`
    /// has what that release listed, and then a checkpoint.
    pub fn of_first_release(&self) -> Setup {
        let (dump, listing) = match self {
            Self::Sqlite => (
                include_str!("../../../data/audit-0.1.0.sqlite.sql"),
                include_str!("../../../data/audit-0.1.0.sqlite.jsonl"),
            ),
            Self::Postgres(_) => (
                include_str!("../../../data/audit-0.1.0.postgres.sql"),
                include_str!("../../../data/audit-0.1.0.postgres.jsonl"),
            ),
        };
        let setup = self.setup("key: zeros, retention_days: 36500");
        let setup = setup.with("zeros", "0".repeat(64)).with("listing", listing);
        self.sql(&setup, dump);
        setup
    }
}

/// Renaming a schema waits for no lock on its tables, as dropping it would.
fn replace_schema(make_new: &str) -> String {
    format!("BEGIN; ALTER SCHEMA public RENAME TO lost{}; {make_new}; COMMIT;", serial())
}

pub fn delete_files(setup: &Setup, names: &[&str]) {
    for path in names.iter().map(|name| setup.path(name)).filter(|path| path.exists()) {
        std::fs::remove_file(path).unwrap();
    }
}

/// Cuts a file to nothing, in place.
pub fn truncate(setup: &Setup, name: &str) {
    std::fs::File::create(setup.path(name)).unwrap();
}

/// Returns the report as JSON, over a period whose ends do not move.
pub fn whole_report(setup: &Setup, options: &[&str]) -> serde_json::Value {
    let period = ["audit", "report", "--json", "--since", "2025-01-01", "--until", "2100-01-01"];
    let mut report = setup.run(&[&period, options].concat()).json();
    // The last silence ends now.
    report["silences"].take();
    report
}

/// Like `changed 3`.
#[track_caller]
pub fn first_fault(setup: &Setup, options: &[&str]) -> String {
    let run = setup.run(&[&["audit", "verify", "--json"], options].concat());
    assert_eq!(run.code, 1, "{}{}", run.out, run.err);
    let fault = &run.json()["faults"][0];
    format!("{} {}", fault["kind"].as_str().unwrap(), fault["seq"])
}

pub fn sqlite(setup: &Setup) -> rusqlite::Connection {
    rusqlite::Connection::open(setup.path("audit.db")).unwrap()
}

/// A request with a login of its own, by a person with this mail address.
pub fn login_by(mail: &str) -> Http {
    minted(&[(MAIL, &[mail]), (UID, &[mail.split('@').next().unwrap()])])
}

pub fn login() -> Http {
    login_by("zoe@example.org")
}

/// Returns a record as the first release listed it, with the field that has been added since.
pub fn as_listed_today(mut record: serde_json::Value) -> serde_json::Value {
    record["direction"] = "inbound".into();
    record
}
