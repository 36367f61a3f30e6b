//! attrgate fetches a feed from a URL and refreshes it. nginx serves the feed.

use std::io::BufReader;
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::Command;

use super::common::{signed_entity, valid_for};
use crate::fixtures::metadata::{assert_check_fails, idp_with, trusting_federation, with_source};
use crate::support::*;

fn federation_with(feed: &str) -> (Nginx, Setup) {
    let server = Nginx::start(free_port(), "", "");
    server.publish("feed.xml", feed);
    let setup = trusting_federation(&format!("metadata: {}, refresh: 1", server.url("feed.xml")));
    (server, setup)
}

fn published_at(seconds: i64) -> String {
    format!(
        r#"<Extensions><PublicationInfo xmlns="urn:oasis:names:tc:SAML:metadata:rpi" publisher="p" creationInstant="{}"/></Extensions>"#,
        in_seconds(seconds)
    )
}

#[test]
fn a_refresh_is_conditional_and_follows_the_feed() {
    let (server, setup) = federation_with(&signed_feed(
        &[idp_with(IDP_KEY)],
        &format!(r#"cacheDuration="PT2S" {}"#, valid_for(900)),
    ));
    let proxy = setup.configure("refresh: 1", "refresh: 3600").serve();
    assert_eq!(proxy.fate_of_login_by(IDP_KEY), "accepted");
    let requests =
        eventually("a second request", || Some(server.requests()).filter(|all| all.len() > 1));
    assert!(
        requests[0].starts_with("200 ")
            && !requests[0].ends_with('-')
            && requests[1].starts_with("304 "),
        "{requests:?}"
    );

    server.publish("feed.xml", signed_feed(&[idp_with(STRANGER_KEY)], &valid_for(9000)));
    proxy.gateway.next_event("metadata refreshed");
    assert_eq!(
        [IDP_KEY, STRANGER_KEY].map(|key| proxy.fate_of_login_by(key)),
        ["signature_invalid", "accepted"]
    );
    let metric = |name: &str| {
        proxy
            .gateway
            .metric(&format!("attrgate_metadata_{name}{{source=\"{}\"}}", server.url("feed.xml")))
    };
    assert_eq!([metric("idps"), metric("failing")], [1.0, 0.0]);
    assert!(
        metric("expiry_timestamp_seconds") > jiff::Timestamp::now().as_second() as f64 + 8000.0
    );
}

#[test]
fn no_bad_or_older_feed_replaces_a_good_one() {
    let by = |key, created: Option<i64>, attributes: &str| {
        signed_feed(
            &[created.map(published_at).unwrap_or_default(), idp_with(key)],
            &format!("Name=\"production\" {attributes}"),
        )
    };
    let (server, setup) = federation_with(&by(IDP_KEY, Some(-100), &valid_for(900)));
    let mut proxy = setup.serve();
    for (feed, cause) in [
        ("<html>Sign in to the guest network</html>".to_owned(), "not SAML metadata"),
        (
            by(IDP_KEY, Some(0), &valid_for(9000)).replace("example.org", "evil.example"),
            "changed after it was signed",
        ),
        (aggregate(&[idp_with(STRANGER_KEY)]), "not signed"),
        (by(STRANGER_KEY, None, &valid_for(800)), "its validUntil is"),
        (by(STRANGER_KEY, None, ""), "no date"),
        (signed_feed(&[published_at(0), idp_with(STRANGER_KEY)], "Name=\"test\""), "another Name"),
        (by(STRANGER_KEY, Some(0), &valid_for(-1)), "it expired at"),
        (signed_entity(idp_with(STRANGER_KEY), ""), "one entity"),
        (by(STRANGER_KEY, Some(-200), &valid_for(9000)), "its creationInstant is"),
    ] {
        server.publish("feed.xml", feed);
        proxy.await_failed_refresh(cause);
        assert_eq!(proxy.fate_of_login_by(IDP_KEY), "accepted", "{cause}");
    }
    assert_eq!(proxy.gateway.metric("attrgate_metadata_failing"), 1.0);
    proxy.gateway = Gateway::start(&proxy.setup);
    proxy.gateway.await_metric("attrgate_metadata_failing", 1.0);
    assert_eq!(proxy.fate_of_login_by(STRANGER_KEY), "signature_invalid");

    // creationInstant outranks validUntil, so a federation can shorten the latter.
    server.publish("feed.xml", by(STRANGER_KEY, Some(0), &valid_for(700)));
    proxy.gateway.next_event("the metadata source works again");
    assert_eq!(proxy.fate_of_login_by(STRANGER_KEY), "accepted");
}

/// A federation signs each of its entities with the same key.
#[test]
fn a_signed_entity_is_replaced_only_by_the_same_entity() {
    let other = idp_metadata(OTHER_IDP, "example.org", &[STRANGER_KEY.cert_base64()]);
    let (server, setup) = federation_with(&signed_entity(idp_with(IDP_KEY), &valid_for(900)));
    let proxy = setup.serve();
    server.publish("feed.xml", signed_entity(other.clone(), &valid_for(9000)));
    proxy.await_failed_refresh("same single entity");
    assert_eq!(proxy.fate_of_login_by(IDP_KEY), "accepted");

    server.publish("feed.xml", signed_entity(idp_with(STRANGER_KEY), &valid_for(9000)));
    proxy.gateway.next_event("the metadata source works again");
    server.publish("feed.xml", signed_feed(&[idp_with(IDP_KEY), other], &valid_for(9900)));
    proxy.await_failed_refresh("same single entity");
    assert_eq!(proxy.fate_of_login_by(STRANGER_KEY), "accepted");
}

/// Compiled, these patterns would take many gigabytes.
#[test]
fn a_forged_download_is_refused_before_its_entities_are_read() {
    let scope = r#"<Scope xmlns="urn:mace:shibboleth:metadata:1.0" regexp="true">\w{100}</Scope>"#;
    let scopes = format!("<Extensions>{}</Extensions><KeyDescriptor", scope.repeat(5000));
    let forged = signed_feed(&[idp_with(IDP_KEY)], "").replacen("<KeyDescriptor", &scopes, 1);
    let (_server, setup) = federation_with(&forged);
    let run = Command::new("sh")
        .args(["-c", "ulimit -d 262144 && exec \"$0\" check", env!("CARGO_BIN_EXE_attrgate")])
        .current_dir(setup.path(""))
        .output()
        .unwrap();
    let errors = String::from_utf8_lossy(&run.stderr);
    assert!(errors.contains("changed after it was signed"), "{errors}");
}

/// The copy is damaged here, and the server is gone, so only the feed in memory can serve.
#[test]
fn a_reload_keeps_a_fetched_feed_unless_its_settings_change() {
    let (server, setup) = federation_with(&signed_feed(&[idp_with(IDP_KEY)], &valid_for(900)));
    let proxy = setup.configure("refresh: 1", "refresh: 3600").serve();
    drop(server);
    std::fs::write(copy_in(&proxy.setup), "<damaged").unwrap();
    proxy.gateway.reload();
    assert_eq!(proxy.fate_of_login_by(IDP_KEY), "accepted");

    proxy.setup.clone().configure("refresh: 3600", "legacy_crypto: true");
    signal("HUP", proxy.gateway.process_id());
    proxy.gateway.next_event("not reloaded; the old configuration stays in force");
}

fn copy_in(setup: &Setup) -> PathBuf {
    let files = std::fs::read_dir(setup.path("cache")).unwrap();
    let mut paths = files.map(|entry| entry.unwrap().path());
    paths.find(|path| path.extension().unwrap() == "xml").unwrap()
}

#[test]
fn the_copy_serves_a_restart_while_the_federation_is_down_until_it_expires() {
    let (server, setup) = federation_with(&signed_feed(&[idp_with(IDP_KEY)], &valid_for(12)));
    // It must not step in when the first has expired.
    let mut proxy = setup.configure("\nadmin:", "\n  - metadata: idps.xml\nadmin:").serve();
    drop(server);
    proxy.gateway = Gateway::start(&proxy.setup);
    assert_eq!(proxy.fate_of_login_by(IDP_KEY), "accepted");
    let run = proxy.setup.run(&["check"]);
    assert!(run.code == 0 && run.err.contains("an earlier copy serves"), "{}", run.err);
    eventually("the feed to expire", || {
        (proxy.fate_of_login_by(IDP_KEY) == "metadata_expired").then_some(())
    });

    let copy = copy_in(&proxy.setup);
    std::fs::write(
        &copy,
        std::fs::read_to_string(&copy).unwrap().replace("validUntil=\"20", "validUntil=\"21"),
    )
    .unwrap();
    assert_check_fails(&proxy.setup, "no copy from an earlier run");
}

#[test]
fn failures_are_retried_ever_more_seldom() {
    let (server, setup) =
        federation_with(&signed_feed(&[idp_with(IDP_KEY)], r#"cacheDuration="PT1S""#));
    let _proxy = setup.configure("refresh: 1", "refresh: 3600").serve();
    std::fs::remove_file(server.root.path("feed.xml")).unwrap();
    let when_failed = |times: usize| {
        eventually("a retry", || {
            (server.requests().iter().filter(|line| line.starts_with("404")).count() >= times)
                .then(std::time::Instant::now)
        })
    };
    // The second pause is 4 s. A lower bound, which a slow machine cannot break.
    let second = when_failed(2);
    let third = when_failed(3);
    assert!(third - second > std::time::Duration::from_secs(3));
}

/// Starts attrgate with a good feed, and then replaces the federation's server by one that never
/// answers. Returns once a refresh is waiting on the returned connection.
fn with_hanging_refresh(timeout_seconds: u32) -> (Guarded, BufReader<TcpStream>) {
    let (server, setup) = federation_with(&signed_feed(&[idp_with(IDP_KEY)], ""));
    let proxy = setup.with_top_key(&format!("timeouts: {{ metadata: {timeout_seconds} }}")).serve();
    let address = loopback(server.port);
    drop(server);
    let mut refresh = accept(&TcpListener::bind(address).unwrap());
    assert_eq!(Http::read(&mut refresh).unwrap().target(), "/feed.xml");
    (proxy, refresh)
}

/// attrgate closes the connection when it gives up, so an open one shows that it did not wait.
#[test]
fn a_server_that_hangs_holds_up_no_login() {
    let (proxy, refresh) = with_hanging_refresh(600);
    proxy.pass(&minted(&[(MAIL, &["zoe@example.org"])]));
    assert!(is_open(&refresh), "the login was answered only after the refresh had ended");
}

#[test]
fn a_refresh_that_hangs_is_given_up_and_the_last_good_feed_stays() {
    let (proxy, refresh) = with_hanging_refresh(2);
    wait_until("the time-out", || proxy.gateway.log().contains("timeout"));
    assert!(!is_open(&refresh));
    proxy.pass(&minted(&[(MAIL, &["zoe@example.org"])]));
}

#[test]
fn trust_in_tls_takes_a_good_certificate_and_no_way_out_of_https() {
    let plain = Nginx::start(free_port(), "", "");
    let secure = Nginx::start(
        free_port(),
        "ssl",
        &format!(
            "{} location /away {{ return 302 {}; }} location /moved {{ return 301 /feed.xml; }}",
            tls_of(LOCALHOST_KEY),
            plain.url("feed.xml")
        ),
    );
    [&plain, &secure].iter().for_each(|server| server.publish("feed.xml", idp_with(IDP_KEY)));
    let check = |host: &str, path: &str, ca: Key| {
        let setup = with_source(&format!(
            "metadata: https://user:hunter2@{host}:{}/{path}, trust: tls",
            secure.port
        ));
        let output =
            setup.command(&["check", "--json"]).env("SSL_CERT_FILE", ca.cert()).output().unwrap();
        assert!(!utf8(output.stdout).contains("hunter2"));
        output.status.success()
    };
    assert!(
        check("localhost", "feed.xml", LOCALHOST_KEY) && check("localhost", "moved", LOCALHOST_KEY)
    );
    assert!(
        !check("localhost", "feed.xml", STRANGER_KEY)
            && !check("127.0.0.1", "feed.xml", LOCALHOST_KEY)
            && !check("localhost", "away", LOCALHOST_KEY)
    );
    assert_check_fails(
        &with_source(&format!("metadata: {}, trust: tls", plain.url("feed.xml"))),
        "needs an https URL",
    );
    assert_eq!(plain.requests(), [""; 0]);
}

#[test]
fn a_download_is_bounded_after_unpacking() {
    let (server, setup) = federation_with(&" ".repeat(5 << 20));
    assert_check_fails(
        &setup.with_top_key("limits: { metadata_bytes: 100000 }"),
        "limits.metadata_bytes",
    );
    // What was sent was within the limit, so only the unpacked size can have exceeded it.
    let request = eventually("the access log", || server.requests().pop());
    let compression = request.rsplit(' ').next().unwrap().parse::<f64>();
    assert!(compression.is_ok_and(|ratio| ratio > 60.0), "{request}");
}

#[test]
fn the_environment_names_an_http_proxy() {
    let (server, setup) = federation_with(&signed_feed(&[idp_with(IDP_KEY)], ""));
    let port = free_port();
    let log = setup.path("proxy.log");
    let setup =
        setup.with("proxy.conf", format!("Port {port}\nListen 127.0.0.1\nLogLevel Connect\n"));
    let mut tinyproxy = Command::new("tinyproxy");
    let _proxy = Running(
        tinyproxy
            .arg("-d")
            .arg("-c")
            .arg(setup.path("proxy.conf"))
            .stdout(std::fs::File::create(&log).unwrap())
            .spawn()
            .unwrap(),
    );
    eventually("tinyproxy", || TcpStream::connect(loopback(port)).ok());
    let proxied = || setup.read("proxy.log").contains(&format!("127.0.0.1:{}", server.port));

    succeed(
        setup
            .command(&["check"])
            .env("http_proxy", format!("http://127.0.0.1:{port}"))
            .env("no_proxy", "127.0.0.1"),
    );
    assert!(!proxied());
    succeed(setup.command(&["check"]).env("http_proxy", format!("http://127.0.0.1:{port}")));
    eventually("the proxy's log", || proxied().then_some(()));
}
