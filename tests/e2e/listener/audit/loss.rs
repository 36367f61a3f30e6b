//! A store that is damaged or has lost records says so, and lets no assertion in a second time.

use std::os::unix::fs::FileExt;

use super::common::{Store, delete_files, first_fault, login, on_both_stores, sqlite, truncate};
use crate::support::*;

on_both_stores!(
    a_store_that_is_deleted_under_attrgate_is_begun_again_and_says_so,
    a_store_that_is_deleted_between_two_runs_refuses_what_was_issued_before,
    a_backup_that_is_restored_leaves_a_gap_and_refuses_what_was_issued_before,
    a_clock_that_jumps_ahead_does_not_make_it_forget_an_assertion,
    with_its_table_of_assertions_damaged_it_is_not_ready_and_does_not_verify,
);

const LOSS: &str = "the end of the audit chain was changed or lost; run `attrgate audit verify`";

#[track_caller]
fn assert_issued_before_loss(proxy: &Guarded, request: &Http) {
    let (page, decision) = proxy.refuse(request, "issued before the loss");
    assert_eq!((page.status(), decision["reason"].as_str()), (403, Some("replay")));
    assert!(decision["detail"].as_str().unwrap().contains("before the audit store lost records"));
}

/// Checks that the loss was logged, that `used` stays refused, and that a new login works as soon
/// as `/readyz` says so.
#[track_caller]
fn assert_recovers(proxy: &Guarded, used: &Http) {
    wait_until("the loss in the log", || proxy.gateway.log().contains(LOSS));
    assert_eq!(proxy.refuse(used, "used before the loss").1["reason"], "replay");
    proxy.gateway.await_readiness(200);
    proxy.pass(&login());
    assert!(proxy.gateway.metric("attrgate_audit_loss_timestamp_seconds") > 0.0);
}

fn a_store_that_is_deleted_under_attrgate_is_begun_again_and_says_so(store: &Store) {
    let mut proxy = store.setup("").serve();
    let unused = login();
    let used = login();
    proxy.pass(&used);
    store.delete(&proxy.setup);

    assert_issued_before_loss(&proxy, &unused);
    assert_recovers(&proxy, &used);
    assert!(proxy.setup.run(&["audit", "verify"]).out.contains("records 1 to 2 were removed"));

    // The store remembers the loss, also for a replica that has seen nothing of it.
    proxy.gateway.stop();
    std::fs::remove_dir_all(proxy.setup.path("cache")).unwrap();
    proxy.setup.run(&["audit", "prune"]).success();
    proxy.gateway = Gateway::start(&proxy.setup);
    assert_issued_before_loss(&proxy, &used);
}

fn a_store_that_is_deleted_between_two_runs_refuses_what_was_issued_before(store: &Store) {
    let mut proxy = store.setup("").serve();
    let used = login();
    proxy.pass(&used);
    proxy.gateway.kill();
    store.delete(&proxy.setup);
    delete_files(&proxy.setup, &["audit.db.key", "audit.key"]);

    // The new store is lost too, before it has any record.
    Gateway::start(&proxy.setup).kill();
    store.delete(&proxy.setup);

    proxy.gateway = Gateway::start(&proxy.setup);
    assert_issued_before_loss(&proxy, &used);
    assert_recovers(&proxy, &used);
    let verified = proxy.setup.run(&["audit", "verify"]).success();
    assert!(verified.contains("records it had written were gone"), "{verified}");
}

/// The IdP's clock is ahead, so its assertion seems to have been issued after the loss.
fn a_backup_that_is_restored_leaves_a_gap_and_refuses_what_was_issued_before(store: &Store) {
    let mut proxy = store.setup("").serve();
    proxy.pass(&login());
    store.back_up(&proxy.setup);
    let ahead = Saml::login().set("saml:Assertion", "IssueInstant", Some(&in_seconds(150)));
    let used = Http::post("/saml/acs", ahead.sign("Assertion").form());
    proxy.pass(&used);
    proxy.gateway.kill();
    store.restore(&proxy.setup);

    proxy.gateway = Gateway::start(&proxy.setup);
    assert_issued_before_loss(&proxy, &used);
    assert!(proxy.gateway.await_readiness(503).contains("has just lost records"));
    assert_eq!(first_fault(&proxy.setup, &[]), "removed 2");
}

fn a_clock_that_jumps_ahead_does_not_make_it_forget_an_assertion(store: &Store) {
    let mut proxy = store.setup("").serve();
    let used = login();
    proxy.pass(&used);

    // A record from long ago shows when the pruning at the start is over.
    proxy.setup.set_clock("+100d");
    proxy.gateway = Gateway::start_with_own_clock(&proxy.setup);
    wait_until("the pruning", || proxy.gateway.log().contains("pruned the audit"));
    assert_eq!(proxy.refuse(&login(), "by a wrong clock").1["reason"], "expired");

    proxy.setup.set_clock("+0");
    assert_eq!(proxy.refuse(&used, "a replay").1["reason"], "replay");
    proxy.pass(&login());
}

fn with_its_table_of_assertions_damaged_it_is_not_ready_and_does_not_verify(store: &Store) {
    let mut proxy = store.setup("").serve();
    proxy.pass(&login());
    proxy.gateway.stop();
    match store {
        Store::Sqlite => zero_root_page(&proxy.setup, "audit_assertions"),
        Store::Postgres(_) => store.sql(&proxy.setup, "DROP TABLE audit_assertions"),
    }
    assert_eq!(first_fault(&proxy.setup, &[]), "database null");

    proxy.gateway = Gateway::start(&proxy.setup);
    assert_eq!(proxy.gateway.admin("/readyz").status(), 503);
    assert_eq!(proxy.refuse(&login(), "with a damaged store").0.status(), 503);
    assert_eq!(proxy.gateway.admin("/readyz").status(), 503);
}

fn zero_root_page(setup: &Setup, table: &str) {
    let number = |sql: &str| Store::Sqlite.number(setup, sql);
    let page = number(&format!("SELECT rootpage FROM sqlite_schema WHERE name = '{table}'"));
    let size = number("PRAGMA page_size");
    sqlite(setup).execute_batch("PRAGMA wal_checkpoint(TRUNCATE)").unwrap();
    let file = std::fs::File::options().write(true).open(setup.path("audit.db")).unwrap();
    file.write_all_at(&vec![0; size as usize], ((page - 1) * size) as u64).unwrap();
}

/// Counts of refused logins still fit into such a store, and once made it look well again.
#[test]
fn a_store_that_takes_every_record_but_a_logins_is_not_ready_even_before_one_comes() {
    let proxy = Store::Sqlite.setup("").serve();
    let trigger = "CREATE TRIGGER broken BEFORE INSERT ON audit_identifiers
        BEGIN SELECT RAISE(ABORT, 'broken'); END";
    Store::Sqlite.sql(&proxy.setup, trigger);
    proxy.gateway.await_readiness(503);
    assert_eq!(proxy.refuse(&login(), "with a broken store").0.status(), 503);
    assert!(!proxy.gateway.log().contains("works again"));

    Store::Sqlite.sql(&proxy.setup, "DROP TRIGGER broken");
    proxy.gateway.await_readiness(200);
    proxy.pass(&login());
    proxy.setup.assert_verifies();
    assert!(proxy.setup.records(&["--outcome", "search"]).is_empty());
}

#[test]
fn the_records_in_a_log_that_is_deleted_under_attrgate_are_saved() {
    for name in ["audit.db-wal", "audit.db-shm"] {
        let mut proxy = Store::Sqlite.setup("").serve();
        let logins = [login(), login()];
        proxy.pass(&logins[0]);
        delete_files(&proxy.setup, &[name]);
        proxy.pass(&logins[1]);
        assert!(proxy.gateway.log().contains(&format!("{name} was moved or deleted")));

        proxy.gateway.kill();
        proxy.gateway = Gateway::start(&proxy.setup);
        assert_eq!(proxy.setup.records(&["--outcome", "resigned"]).len(), 2);
        for used in &logins {
            assert_eq!(proxy.refuse(used, "a replay").1["reason"], "replay");
        }
        proxy.setup.assert_verifies();
    }
}

/// A reader holds the log's records back, so that attrgate cannot move them into the database.
#[test]
fn records_that_are_gone_with_the_log_are_reported_at_the_next_start() {
    let mut proxy = Store::Sqlite.setup("").serve();
    let reader = sqlite(&proxy.setup);
    reader.execute_batch("BEGIN; SELECT count(*) FROM audit_records").unwrap();
    let used = login();
    proxy.pass(&used);
    proxy.gateway.kill();
    let without_log = std::fs::read(proxy.setup.path("audit.db")).unwrap();
    drop(reader);
    Store::Sqlite.delete(&proxy.setup);
    proxy.setup.replace("audit.db", without_log);

    proxy.gateway = Gateway::start(&proxy.setup);
    assert_recovers(&proxy, &used);
    assert_eq!(first_fault(&proxy.setup, &[]), "removed 1");
}

#[test]
fn a_database_that_is_truncated_is_begun_again() {
    for is_running in [true, false] {
        let mut proxy = Store::Sqlite.setup("").serve();
        let used = login();
        proxy.pass(&used);
        if !is_running {
            proxy.gateway.stop();
        }
        truncate(&proxy.setup, "audit.db");
        if !is_running {
            proxy.gateway = Gateway::start(&proxy.setup);
        }
        assert_recovers(&proxy, &used);
    }
}

#[test]
fn a_vacuum_is_no_loss() {
    let proxy = Store::Sqlite.setup("").serve();
    let ballast =
        "CREATE TABLE ballast AS SELECT zeroblob(500000); PRAGMA wal_checkpoint(TRUNCATE)";
    let vacuum = "DROP TABLE ballast; VACUUM; PRAGMA wal_checkpoint(TRUNCATE)";
    for sql in [ballast, vacuum] {
        Store::Sqlite.sql(&proxy.setup, sql);
        proxy.pass(&login());
    }
    assert!(!proxy.gateway.log().contains("ERROR"), "{}", proxy.gateway.log());
}

/// The old log is applied to the backup, so that the chain looks whole.
#[test]
fn a_backup_that_takes_the_databases_place_beside_the_old_log_is_a_loss() {
    let proxy = Store::Sqlite.setup("").serve();
    Store::Sqlite.back_up(&proxy.setup);
    proxy.pass(&login());
    std::fs::rename(proxy.setup.path("backup.db"), proxy.setup.path("audit.db")).unwrap();
    wait_until("the loss in the log", || proxy.gateway.log().contains(LOSS));
}

#[test]
fn two_databases_of_one_server_may_share_a_cache_folder() {
    let store = Store::Postgres(Postgres::new());
    let mut proxy = store.setup("").serve();
    proxy.pass(&login());
    store.sql(&proxy.setup, "CREATE DATABASE other");
    proxy.gateway = Gateway::start(&proxy.setup.clone().configure("/postgres'", "/other'"));
    assert!(!proxy.gateway.log().contains(LOSS));
}

#[test]
fn a_first_start_accepts_a_login_that_was_under_way() {
    let earlier = Saml::login().set("saml:Assertion", "IssueInstant", Some(&in_seconds(-30)));
    let proxy = Store::Sqlite.setup("key: zeros").with("zeros", "0".repeat(64)).serve();
    proxy.log_in(&earlier.sign("Assertion").form());
    assert!(!proxy.gateway.log().contains(LOSS));
}
