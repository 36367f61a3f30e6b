//! No login reaches the service without its record, whatever happens to attrgate or to the store.

use std::collections::HashSet;
use std::io::Write;
use std::net::TcpStream;

use super::common::{Store, login, on_both_stores, sqlite};
use crate::support::*;

on_both_stores!(after_twenty_kills_under_load_every_delivered_login_has_its_record);

fn after_twenty_kills_under_load_every_delivered_login_has_its_record(store: &Store) {
    let sp = Recorder::start();
    let setup = store.setup("").with_upstream(sp.address);
    let mut delivered = Vec::new();
    for round in 1..=20 {
        let gateway = Gateway::start(&setup);
        let address = gateway.address;
        std::thread::scope(|scope| {
            for _ in 0..8 {
                scope.spawn(|| {
                    let Ok(mut connection) = TcpStream::connect(address).map(buffered) else {
                        return;
                    };
                    for _ in 0..200 {
                        login().write_to(connection.get_mut());
                        let Some(answer) = Http::read(&mut connection) else { return };
                        assert_eq!(answer.status(), 200);
                    }
                });
            }
            let enough = delivered.len() + 10 + round;
            eventually("logins", || {
                delivered.extend(sp.take());
                (delivered.len() >= enough).then_some(())
            });
            // SIGKILL, with eight logins under way.
            drop(gateway);
        });
    }
    delivered.extend(sp.take());

    let records = setup.records(&["--outcome", "resigned"]);
    let recorded: HashSet<_> =
        records.iter().map(|record| record["message_id"].as_str().unwrap().to_owned()).collect();
    // Each kill can cut off the eight logins that are under way.
    let whole: Vec<_> = delivered.iter().filter(|request| request.is_whole()).collect();
    assert!(whole.len() + 20 * 8 >= delivered.len());
    for request in whole {
        let xml = utf8(unbase64(&request.field("SAMLResponse").unwrap()));
        assert!(recorded.contains(&xml_attributes(&xml, "Response", "ID")[0]));
    }
    assert!(delivered.len() >= 410);
    setup.assert_verifies();
}

/// Refuses `request` with 503 and delivers nothing.
#[track_caller]
fn assert_unavailable(proxy: &Guarded, request: &Http) {
    let (page, decision) = proxy.refuse(request, "with no store");
    assert_eq!((page.status(), decision["reason"].as_str()), (503, Some("audit_unavailable")));
}

#[test]
fn a_full_disk_gives_503_and_then_recovers() {
    let sp = Recorder::start();
    let setup =
        Store::Sqlite.setup("").configure("'audit.db'", "disk/audit.db").with_upstream(sp.address);
    let gateway =
        Gateway::start_in_namespace(&setup, "mkdir disk && mount -t tmpfs -o size=1m small disk");
    let disk = std::path::PathBuf::from(format!("/proc/{}/cwd/disk", gateway.process_id()));
    let proxy = Guarded { gateway, sp, setup };
    proxy.pass(&login());
    // An idle attrgate empties its log. If it did so later, there would be room again.
    wait_until("an empty log", || disk.join("audit.db-wal").metadata().unwrap().len() == 0);

    let full =
        std::fs::File::create(disk.join("ballast")).unwrap().write_all(&[1; 2 << 20]).unwrap_err();
    assert_eq!(full.kind(), std::io::ErrorKind::StorageFull);
    let request = login();
    assert_unavailable(&proxy, &request);
    proxy.gateway.await_readiness(503);
    assert_unavailable(&proxy, &login());

    std::fs::remove_file(disk.join("ballast")).unwrap();
    proxy.gateway.await_readiness(200);
    proxy.pass(&request);

    for file in std::fs::read_dir(&disk).unwrap().flatten() {
        std::fs::copy(file.path(), proxy.setup.path("disk").join(file.file_name())).unwrap();
    }
    proxy.setup.assert_verifies();
    assert_eq!(proxy.setup.records(&["--outcome", "resigned"]).len(), 2);
}

#[test]
fn a_stopped_postgresql_gives_503_and_then_recovers() {
    let store = Store::Postgres(Postgres::new());
    let Store::Postgres(server) = &store else { unreachable!() };
    let mut proxy = store.setup("").serve();
    let first = login();
    let second = login();
    proxy.pass(&first);

    server.stop();
    assert_unavailable(&proxy, &second);
    proxy.gateway.await_readiness(503);
    assert_eq!(
        [
            proxy.gateway.admin("/healthz").status(),
            proxy.gateway.admin("/").status(),
            proxy.send(&Http::get("/page")).status()
        ],
        [200, 503, 200]
    );
    proxy.sp.take();
    server.start();
    proxy.gateway.await_readiness(200);
    proxy.pass(&second);
    assert_eq!(
        gists(&proxy.setup.await_records(3)),
        ["message resigned", "gap refused audit_unavailable", "message resigned"]
    );

    // attrgate also starts while the server is down.
    server.stop();
    proxy.gateway = Gateway::start(&proxy.setup);
    proxy.gateway.await_readiness(503);
    server.start();
    proxy.gateway.await_readiness(200);
    assert_eq!(proxy.refuse(&first, "from before the crash").1["reason"], "replay");
    proxy.setup.assert_verifies();
}

#[test]
fn observe_goes_on_without_its_store_and_counts_the_gap() {
    let store = Store::Postgres(Postgres::new());
    let Store::Postgres(server) = &store else { unreachable!() };
    let proxy = store.setup("").configure("enforce", "observe").serve();
    server.stop();
    assert_eq!([(); 3].map(|()| proxy.send(&login()).status()), [200; 3]);
    proxy.gateway.await_metric("attrgate_audit_gaps_total", 3.0);
    assert_eq!(proxy.gateway.admin("/readyz").status(), 200);
    server.start();
    eventually("the gap's record", || {
        (proxy.setup.run(&["audit", "report", "--json"]).json()["messages"]["unrecorded"] == 3)
            .then_some(())
    });
}

#[test]
fn a_locked_store_gives_503_and_leaves_the_assertion_unused() {
    let proxy = Store::Sqlite.setup("").serve();
    let rival = sqlite(&proxy.setup);
    let request = login();
    rival.execute_batch("BEGIN IMMEDIATE").unwrap();
    assert_unavailable(&proxy, &request);
    drop(rival);
    proxy.pass(&request);
    assert_eq!(proxy.setup.records(&["--outcome", "resigned"]).len(), 1);
}

/// After three seconds the writer still gets its answer. After six it has hung up, and must find
/// out.
#[test]
fn a_commit_that_lands_after_the_503_is_corrected() {
    let store = Store::Postgres(Postgres::new());
    let proxy = store.setup("").serve();
    for (round, seconds) in [(0, 3), (1, 6)] {
        let slow_commit = format!(
            "CREATE FUNCTION slow{round}() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep({seconds}); RETURN NULL; END';
             CREATE CONSTRAINT TRIGGER slow{round} AFTER INSERT ON audit_records INITIALLY DEFERRED
             FOR EACH ROW WHEN (NEW.seq = {}) EXECUTE FUNCTION slow{round}()",
            3 * round + 1
        );
        store.sql(&proxy.setup, &slow_commit);
        let request = login();
        assert_unavailable(&proxy, &request);
        assert_eq!(
            gists(&proxy.setup.await_records(3 * round + 2)[3 * round..]),
            ["message resigned", "undelivered audit_unavailable"]
        );
        proxy.pass(&request);
    }
    proxy.setup.assert_verifies();
}
