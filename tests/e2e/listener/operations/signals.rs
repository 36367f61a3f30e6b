//! SIGHUP reloads and SIGTERM drains, and the admin listener reports on both.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};

use super::common::{login, with_admin};
use crate::support::*;

#[test]
fn a_reload_takes_policy_and_keys_and_a_bad_one_keeps_the_old() {
    let proxy = with_admin().serve();
    let got = || {
        proxy.log_in(
            &Saml::login_of(&[(MAIL, &["zoe@example.org"]), ("sn", &["Muster"])])
                .sign("Assertion")
                .form(),
        )
    };
    let setup = proxy
        .setup
        .clone()
        .with_policy("rules: [{ id: a, release: sn }]")
        .configure(&GATE_KEY.key(), &P256_KEY.key());

    signal("HUP", proxy.gateway.process_id());
    assert!(
        proxy.gateway.next_event("configuration")["problem"]
            .as_str()
            .unwrap()
            .contains("does not belong to the certificate")
    );
    proxy.gateway.next_event("not reloaded; the old configuration stays in force");
    assert!(got().contains("zoe@") && proxy.gateway.metric("attrgate_reload_failing") == 1.0);

    setup.configure(&GATE_KEY.cert(), &P256_KEY.cert());
    proxy.gateway.reload();
    let xml = got();
    assert!(
        !xml.contains("zoe@")
            && xmlsec1_verifies(&xml, "Assertion", P256_KEY)
            && proxy.gateway.metric("attrgate_reload_failing") == 0.0
    );
}

#[test]
fn what_takes_a_restart_is_named_and_stays_as_it_was() {
    let proxy = Setup::new()
        .with_top_key("admin: { listen: 127.0.0.1:0, token: 0123456789abcdef }")
        .serve();
    let setup =
        proxy.setup.clone().configure("127.0.0.1:0, token: 0123456789abcdef", "127.0.0.1:1");
    setup.with_top_key("audit: { store: other.db }");
    signal("HUP", proxy.gateway.process_id());
    assert_eq!(
        [(); 2].map(|()| proxy.gateway.next_event("this change takes a restart")["key"].clone()),
        ["admin", "audit"]
    );
    proxy.gateway.next_event("reloaded");
    proxy.pass(&login());
    assert!(
        proxy.gateway.admin("/metrics").status() == 401 && !proxy.setup.path("other.db").exists()
    );
}

#[test]
fn reloads_under_load_fail_no_login() {
    let proxy = Setup::new().serve();
    let is_done = AtomicBool::new(false);
    let log_in_until_done = || {
        let mut connection = connect(proxy.gateway.address);
        let mut logins = 0;
        while !is_done.load(Ordering::Relaxed) && logins < 5000 {
            login().write_to(connection.get_mut());
            assert_eq!(Http::read(&mut connection).unwrap().status(), 200);
            logins += 1;
        }
        logins
    };
    let mut delivered = 0;
    let logins: usize = std::thread::scope(|scope| {
        let users = [(); 2].map(|()| scope.spawn(log_in_until_done));
        for (old, new) in [("enforce", "observe"), ("observe", "enforce")].repeat(3) {
            proxy.setup.clone().configure(old, new);
            proxy.gateway.reload();
            wait_until("a login between two reloads", || {
                let new_logins = proxy.sp.take().len();
                delivered += new_logins;
                new_logins > 0
            });
        }
        is_done.store(true, Ordering::Relaxed);
        users.into_iter().map(|user| user.join().unwrap()).sum()
    });
    proxy.gateway.stop();
    assert_eq!(
        [
            delivered + proxy.sp.take().len(),
            proxy.setup.run(&["audit", "list", "--json"]).json_lines().len()
        ],
        [logins; 2]
    );
}

#[test]
fn sigterm_lets_requests_finish_and_takes_no_new_ones() {
    let (listener, address) = listen();
    let gateway = Gateway::start(&with_admin().with_upstream(address));
    let mut client = connect(gateway.address);
    let _silent = connect(gateway.address);
    login().write_to(client.get_mut());
    let mut sp = accept(&listener);
    Http::read(&mut sp).unwrap();

    signal("TERM", gateway.process_id());
    gateway.next_event("draining");
    assert_eq!([gateway.admin("/readyz").status(), gateway.admin("/healthz").status()], [503, 200]);
    eventually("the port to close", || std::net::TcpStream::connect(gateway.address).err());
    sp.get_mut().write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\ndone").unwrap();
    assert_eq!(Http::read(&mut client).unwrap().text(), "done");
    assert!(!gateway.await_exit().contains("cut off"));
}

#[test]
fn the_drain_has_a_deadline() {
    let (listener, address) = listen();
    let gateway = Gateway::start(
        &Setup::new().with_top_key("timeouts: { drain: 1, response: 9999 }").with_upstream(address),
    );
    let mut client = connect(gateway.address);
    Http::get("/").write_to(client.get_mut());
    let _held = accept(&listener);
    assert!(gateway.stop().contains("requests are cut off"));
}

#[test]
fn it_is_not_ready_once_all_metadata_has_expired() {
    let expired = |setup: Setup, file| {
        setup.edit(
            file,
            "<EntitiesDescriptor",
            "<EntitiesDescriptor validUntil=\"2001-01-01T00:00:00Z\"",
        )
    };
    let setups = [
        with_admin(),
        expired(with_admin(), "idps.xml"),
        expired(with_admin().configure("enforce", "observe"), "idps.xml"),
        expired(Setup::outbound(), "sps.xml"),
    ];
    assert_eq!(
        setups.map(|setup| Gateway::start(&setup).admin("/readyz").status()),
        [200, 503, 200, 503]
    );
}

#[test]
fn metrics_are_well_formed_and_no_sender_chooses_a_label() {
    let proxy = with_admin().serve();
    let send = |n: usize| {
        proxy.send(&minted(&[
            (AFFILIATION, &["wizard", "witch"]),
            (&format!("urn:made-up:{n}"), &["x"]),
        ]));
        proxy.send(
            &Http::post(
                "/saml/acs",
                Saml::login().edit_all(IDP, &format!("urn:made-up:{n}")).form(),
            )
            .for_host(&format!("h{n}")),
        );
        proxy.gateway.admin("/metrics").text()
    };
    let first = send(0);
    let last = (1..5).map(send).last().unwrap();
    assert_eq!(first.lines().count(), last.lines().count());
    for (series, expected) in [
        (r#"messages_total{service="wiki",message="Response",outcome="resigned",reason=""}"#, 5.0),
        (
            r#"messages_total{service="wiki",message="Response",outcome="refused",reason="issuer_unknown"}"#,
            5.0,
        ),
        (r#"findings_total{service="wiki",code="vocabulary",severity="error"}"#, 5.0),
        ("decision_seconds_count", 10.0),
    ] {
        assert_eq!(proxy.gateway.metric(&format!("attrgate_{series}")), expected, "{last}");
    }
    let end = utf8(openssl(
        &["x509", "-noout", "-enddate", "-dateopt", "iso_8601", "-in", &GATE_KEY.cert()],
        "",
    ));
    let end: jiff::Timestamp = end.trim().trim_start_matches("notAfter=").parse().unwrap();
    assert_eq!(
        proxy
            .gateway
            .metric(r#"attrgate_certificate_expiry_timestamp_seconds{certificate="signing"}"#),
        end.as_second() as f64
    );

    // promtool reads the older format, in which a counter's HELP has its `_total` too.
    let lint = Command::new("promtool")
        .args(["check", "metrics"])
        .stdin(temporary(&last).reopen().unwrap())
        .stdout(Stdio::null())
        .output()
        .unwrap();
    assert!(utf8(lint.stderr).lines().all(|line| line.ends_with("_total no help text")));
    let manual = include_str!("../../../../docs/operations.md");
    let names: Vec<_> = last
        .lines()
        .filter_map(|line| line.strip_prefix("# TYPE attrgate_")?.split(' ').next())
        .collect();
    assert!(names.contains(&"messages"), "{last}");
    for name in names {
        assert!(manual.contains(&format!("`{name}")), "{name} is not in the manual");
    }
}
