//! Tampering shows, and pruning does not look like it.

use std::process::Command;

use serde_json::{Value, json};

use super::common::{Store, as_listed_today, first_fault, login, login_by, on_both_stores, sqlite};
use crate::support::*;

on_both_stores!(
    verify_names_the_first_record_that_was_tampered_with,
    a_checkpoint_shows_a_store_that_was_rolled_back,
    a_running_writer_does_not_mend_a_cut_chain,
    pruning_keeps_the_rest_verifiable,
    backdating_records_does_not_get_them_pruned,
    a_store_of_format_1_opens_whole,
);

const TABLES: [&str; 4] = ["audit_records", "audit_shapes", "audit_identifiers", "audit_marks"];

fn with_logins(store: &Store, keys: &str, logins: usize) -> Guarded {
    let proxy = store.setup(keys).serve();
    (1..=logins).for_each(|n| drop(proxy.pass(&login_by(&format!("user{n}@example.org")))));
    proxy
}

fn back_up(store: &Store, setup: &Setup) {
    store.sql(
        setup,
        &TABLES.map(|table| format!("CREATE TABLE old_{table} AS SELECT * FROM {table};")).concat(),
    );
}

fn restore(store: &Store, setup: &Setup) {
    store.sql(
        setup,
        &TABLES
            .map(|table| {
                format!("DELETE FROM {table}; INSERT INTO {table} SELECT * FROM old_{table};")
            })
            .concat(),
    );
}

fn verify_names_the_first_record_that_was_tampered_with(store: &Store) {
    let Guarded { gateway, setup, .. } = with_logins(store, "", 5);
    gateway.stop();
    back_up(store, &setup);
    let swap = "UPDATE audit_records SET seq = 0 WHERE seq = 2; UPDATE audit_records SET seq = 2 WHERE seq = 4; UPDATE audit_records SET seq = 4 WHERE seq = 0";
    let copy = |seq| {
        format!(
            "INSERT INTO audit_records SELECT writer, {seq}, time, shape, person, messages, replace(body, '\"seq\":5', '\"seq\":{seq}'), mac, packed FROM audit_records WHERE seq = 5"
        )
    };
    for (tampering, expected) in [
        (
            "UPDATE audit_records SET body = replace(body, 'id\":\"', 'id\":\"0') WHERE seq >= 3",
            "changed 3",
        ),
        (
            "UPDATE audit_records SET packed = (SELECT packed FROM audit_records WHERE seq = 1)",
            "changed 2",
        ),
        ("UPDATE audit_records SET packed = substr(packed, 1, 0) WHERE seq = 2", "changed 2"),
        ("UPDATE audit_records SET body = 'rubbish' WHERE seq = 2", "changed 2"),
        ("UPDATE audit_records SET time = time + 1 WHERE seq = 5", "changed 5"),
        ("UPDATE audit_records SET person = 7 WHERE seq = 1", "changed 1"),
        ("UPDATE audit_records SET messages = 0 WHERE seq = 4", "changed 4"),
        ("UPDATE audit_records SET shape = 7 WHERE seq = 4", "changed 4"),
        ("UPDATE audit_shapes SET json = replace(json, 'drop', 'flag')", "changed 1"),
        ("UPDATE audit_shapes SET last_day = 0", "changed 1"),
        ("DELETE FROM audit_records WHERE seq = 3", "removed 3"),
        ("DELETE FROM audit_records WHERE seq <= 2", "removed 1"),
        (swap, "reordered 2"),
        (&copy(6), "changed 6"),
        (&copy(-1), "added -1"),
        ("DELETE FROM audit_records WHERE seq >= 4", "cut 4"),
        ("DELETE FROM audit_records WHERE seq = 5; DELETE FROM audit_marks", "cut 5"),
        (
            "DELETE FROM audit_records WHERE seq = 5; UPDATE audit_marks SET (seq, time, mac) = (SELECT seq, time, mac FROM audit_records WHERE seq = 4)",
            "cut 5",
        ),
        (
            "INSERT INTO audit_marks SELECT writer, 'anchor', seq, time, mac, mac FROM audit_records WHERE seq = 2; DELETE FROM audit_records WHERE seq <= 2",
            "changed 1",
        ),
        ("DELETE FROM audit_identifiers WHERE seq = 2", "index null"),
    ] {
        store.sql(&setup, tampering);
        assert_eq!(first_fault(&setup, &[]), expected, "{tampering}");
        restore(store, &setup);
    }
    setup.assert_verifies();

    let id = setup.records(&[])[2]["id"].as_str().unwrap().to_owned();
    store.sql(&setup, "UPDATE audit_records SET person = 7 WHERE seq = 3");
    assert!(
        setup
            .run(&["audit", "verify"])
            .out
            .contains(&format!("record 3 was changed (decision {id})"))
    );
}

fn a_checkpoint_shows_a_store_that_was_rolled_back(store: &Store) {
    let mut proxy = with_logins(store, "checkpoints: kept.jsonl", 2);
    back_up(store, &proxy.setup);
    proxy.pass(&login());
    proxy.gateway.stop();
    let checkpoint = proxy.setup.run(&["audit", "checkpoint"]).success();
    for saved in as_people_save(&checkpoint).iter().filter(|bytes| !bytes.starts_with(b"\0")) {
        assert_eq!(
            proxy.setup.run_on(&["audit", "verify", "--json", "--checkpoint", "-"], saved).json()["checkpoints"],
            1
        );
    }

    restore(store, &proxy.setup);
    assert_eq!(first_fault(&proxy.setup, &[]), "cut 3");
    // Without its own note of the chain's end, the writer cannot tell that anything is missing.
    std::fs::remove_dir_all(proxy.setup.path("cache")).unwrap();
    proxy.gateway = Gateway::start(&proxy.setup);
    proxy.pass(&login());
    assert_eq!(first_fault(&proxy.setup, &[]), "rewritten 3");
    proxy.gateway.stop();
    store.sql(&proxy.setup, &TABLES.map(|table| format!("DELETE FROM {table};")).concat());
    assert_eq!(first_fault(&proxy.setup, &[]), "cut 1");

    let setup = proxy
        .setup
        .with("forged", checkpoint.replace("\"seq\":3", "\"seq\":0"))
        .with("empty", "")
        .with("list", format!("[{checkpoint}]"))
        .with("odd", checkpoint.replace("checkpoint", "Checkpoint") + &checkpoint)
        .with("half", &checkpoint[..90]);
    assert_eq!(first_fault(&setup, &["--checkpoint", "forged"]), "checkpoint null");
    assert_eq!(
        ["list", "odd", "empty", "half", "absent"]
            .map(|file| setup.run(&["audit", "verify", "--checkpoint", file]).code),
        [1, 2, 2, 2, 2]
    );
}

#[test]
fn a_record_that_is_hidden_from_the_time_index_shows() {
    let Guarded { gateway, setup, .. } = with_logins(&Store::Sqlite, "", 3);
    gateway.stop();
    let hide = "DROP INDEX audit_records_by_time;
        CREATE INDEX audit_records_by_time ON audit_records (time, shape, person, messages) WHERE seq <> 2;
        PRAGMA writable_schema = ON; UPDATE sqlite_schema SET sql = replace(sql, ' WHERE seq <> 2', '')";
    Store::Sqlite.sql(&setup, hide);
    assert_eq!((setup.records(&[]).len(), first_fault(&setup, &[]).as_str()), (2, "index null"));
}

#[test]
fn the_newest_checkpoint_never_vouches_for_a_loss() {
    let Guarded { gateway, setup, .. } = with_logins(&Store::Sqlite, "checkpoints: kept.jsonl", 2);
    gateway.stop();
    Store::Sqlite.sql(&setup, "DELETE FROM audit_records; DELETE FROM audit_identifiers; UPDATE audit_marks SET writer = 'zz'");
    let newest = setup.run(&["audit", "checkpoint"]).success();
    Store::Sqlite.sql(&setup, "DELETE FROM audit_marks");
    assert_eq!(first_fault(&setup.with("newest", newest), &["--checkpoint", "newest"]), "cut 1");
}

/// By the recipe in docs/audit.md.
#[test]
fn openssl_checks_a_checkpoint_without_the_audit_key() {
    let setup = with_logins(&Store::Sqlite, "", 1).setup;
    let checkpoint = setup.run(&["audit", "checkpoint"]).json();
    let head = &checkpoint["heads"][0];
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let statement = format!(
        "attrgate audit checkpoint 1\n{}\n{} {} {} {}\n",
        text(&checkpoint["time"]),
        head["seq"],
        text(&head["time"]),
        text(&head["mac"]),
        text(&head["writer"])
    );
    let bytes = |hex: String| {
        Vec::from_iter(
            (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()),
        )
    };
    let der = bytes(format!("302a300506032b6570032100{}", text(&checkpoint["public_key"])));
    let setup = setup
        .with("statement", statement)
        .with("key.der", der)
        .with("signature", bytes(text(&checkpoint["signature"])));
    let verify = "pkeyutl -verify -pubin -keyform DER -inkey key.der -rawin -in statement -sigfile signature";
    assert!(
        utf8(succeed(Command::new("openssl").args(verify.split(' ')).current_dir(setup.path(""))))
            .contains("Verified Successfully")
    );
}

fn a_running_writer_does_not_mend_a_cut_chain(store: &Store) {
    let proxy = with_logins(store, "", 2);
    back_up(store, &proxy.setup);
    proxy.pass(&login());
    restore(store, &proxy.setup);
    wait_until("a login that is newer than the loss", || proxy.send(&login()).status() == 200);
    assert_eq!(first_fault(&proxy.setup, &[]), "removed 3");
}

fn pruning_keeps_the_rest_verifiable(store: &Store) {
    let proxy = with_logins(store, "", 2);
    let setup =
        proxy.setup.clone().with("early", proxy.setup.run(&["audit", "checkpoint"]).success());
    (3..=5).for_each(|n| drop(proxy.pass(&login_by(&format!("user{n}@example.org")))));
    let records = setup.records(&[]);
    let prune = |options: &[&str]| setup.run(&[&["audit", "prune", "--json"], options].concat());

    assert_eq!(prune(&[]).json()["pruned"], 0);
    for filter in ["--service=wiki", "--since=1d", "--outbound=idp", "--direction=outbound"] {
        let run = prune(&[filter, "--until", "0s"]);
        assert!(run.code == 2 && run.err.contains("use --until alone"), "{filter}: {}", run.err);
    }
    assert_eq!(prune(&["--until", records[3]["time"].as_str().unwrap()]).json()["pruned"], 3);
    assert_eq!(setup.records(&[]), records[3..]);
    assert_eq!(["user3", "user4"].map(|name| setup.records(&["--person", name]).len()), [0, 1]);
    let chain = &setup.run(&["audit", "verify", "--json", "--checkpoint", "early"]).json();
    assert_eq!(
        json!([chain["ok"], chain["records"], chain["chains"][0]["pruned"]]),
        json!([true, 2, 3])
    );

    assert_eq!(prune(&["--until", "2999-01-01"]).json()["pruned"], 2);
    setup.assert_verifies();
    proxy.pass(&login());
    setup.assert_verifies();
    proxy.pass(&login());
    store.sql(&setup, "DELETE FROM audit_records WHERE seq = 6");
    assert_eq!(first_fault(&setup, &[]), "removed 6");
}

fn backdating_records_does_not_get_them_pruned(store: &Store) {
    let setup = with_logins(store, "", 3).setup;
    store.sql(&setup, "UPDATE audit_records SET time = 1 WHERE seq <= 2");
    let run = setup.run(&["audit", "prune"]);
    assert!(run.code == 2 && run.err.contains("tampered with"), "{}", run.err);
    assert_eq!((setup.records(&[]).len(), first_fault(&setup, &[]).as_str()), (3, "changed 1"));
}

/// The rows were written by the first release. Its key is all zeros.
fn a_store_of_format_1_opens_whole(store: &Store) {
    let setup = store.setup("key: zeros, retention_days: 36500").with("zeros", "0".repeat(64));
    let (tables, rows) = match store {
        Store::Sqlite => (
            include_str!("../../../../src/audit/store/migrations/1.sqlite.sql"),
            include_str!("../../../data/audit-1.sql").to_owned(),
        ),
        Store::Postgres(_) => (
            include_str!("../../../../src/audit/store/migrations/1.postgres.sql"),
            include_str!("../../../data/audit-1.sql").replace("X'", "'\\x"),
        ),
    };
    store.sql(&setup, &format!("{tables}{rows}"));
    let (checkpoints, records): (Vec<Value>, Vec<Value>) =
        (include_str!("../../../data/audit-1.jsonl").lines())
            .map(|line| serde_json::from_str(line).unwrap())
            .partition(|line: &Value| line["kind"] == "checkpoint");
    assert_eq!(setup.records(&[]), Vec::from_iter(records.iter().cloned().map(as_listed_today)));
    assert_eq!(setup.records(&["--person", "zoe@example.org"]).len(), 2);
    assert_eq!(setup.run(&["audit", "report", "--json"]).json()["logins"], 2);

    let proxy = setup.with("checkpoint", checkpoints[0].to_string()).serve();
    proxy.pass(&login());
    let verification =
        proxy.setup.run(&["audit", "verify", "--json", "--checkpoint", "checkpoint"]).json();
    assert_eq!(
        json!([verification["ok"], verification["checkpoints"], verification["records"]]),
        json!([true, 1, records.len() + 1])
    );
}

/// The fixture's records are from December 2026, so a day's retention has passed for them.
#[test]
fn serve_prunes_to_the_retention_period() {
    let setup = Store::Sqlite.setup("key: zeros, retention_days: 1").with("zeros", "0".repeat(64));
    Store::Sqlite.sql(
        &setup,
        concat!(
            include_str!("../../../../src/audit/store/migrations/1.sqlite.sql"),
            include_str!("../../../data/audit-1.sql")
        ),
    );
    let proxy = setup.serve();
    proxy.pass(&login());
    eventually("pruning", || (proxy.setup.records(&[]).len() == 1).then_some(()));
    proxy.setup.assert_verifies();
    let shapes = || {
        sqlite(&proxy.setup)
            .query_row(
                "SELECT count(*) FROM audit_shapes WHERE last_day < unixepoch() / 86400 - 1",
                [],
                |row| row.get::<_, i64>(0),
            )
            .unwrap()
    };
    eventually("the old shapes to go", || (shapes() == 0).then_some(()));
}
