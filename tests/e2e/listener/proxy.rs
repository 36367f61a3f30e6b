//! These tests see the proxy as HTTP does: its routing, streaming and headers, in both modes.

use std::io::{BufRead, Read, Write};

use crate::fixtures::services::with_blog;
use crate::support::*;

fn observing() -> Setup {
    Setup::new().configure("enforce", "observe")
}

fn in_chunks(request: Http, body: &str) -> Http {
    Http {
        body: chunked(body.as_bytes(), 1000),
        ..request.with("Content-Type", FORM).with("Transfer-Encoding", "chunked")
    }
}

#[test]
fn other_traffic_passes_with_its_host_target_and_headers() {
    let proxy = Setup::new().serve();
    let request = Http::request("PUT", "/a//b/../%7Ec?x=1&SAMLResponse=no")
        .with_body("text/plain", "hello")
        .with("X-CaSe", "kept")
        .for_host("wiki.example:8443");
    assert_eq!(proxy.send(&request).text(), "the SP");
    let got = proxy.sp.only();
    assert_eq!(
        (got.head, got.body),
        (request.head + "x-forwarded-for: 127.0.0.1\r\n", request.body)
    );
}

#[test]
fn hop_by_hop_and_forged_forwarding_headers_are_removed() {
    let request = Http::get("/")
        .with("Connection", "X-Secret, Host, X-Forwarded-For, Upgrade")
        .with("X-Secret", "1")
        .with("Upgrade", "h2c")
        .with("Proxy-Authorization", "Basic x");
    let claims = |request: Http| {
        request
            .with("X-Forwarded-For", "192.0.2.1")
            .with("X-Forwarded-Proto", "https")
            .with("X_Real_IP", "192.0.2.1")
    };
    let proxy = Setup::new().serve();
    for request in [request, claims(Http::get("/"))] {
        proxy.send(&request);
        assert_eq!(
            proxy.sp.only().head.to_lowercase(),
            "get / http/1.1\r\nhost: sp.example.com\r\nx-forwarded-for: 127.0.0.1\r\n"
        );
    }

    let behind_nginx = Setup::new().with_top_key("trusted_proxies: [127.0.0.0/8]").serve();
    behind_nginx.send(&claims(Http::get("/")));
    let got = behind_nginx.sp.only();
    assert_eq!(
        (got.header("X-Forwarded-For"), got.header("X-Forwarded-Proto")),
        (Some("192.0.2.1, 127.0.0.1"), Some("https"))
    );
}

/// Each side only goes on once the other has its first chunk, so buffering would never finish.
#[test]
fn bodies_stream_in_both_directions() {
    let (listener, address) = listen();
    let gateway = Gateway::start(&Setup::new().with_upstream(address));
    let mut client = connect(gateway.address);
    Http::request("POST", "/upload")
        .with("Transfer-Encoding", "chunked")
        .write_to(client.get_mut());
    client.get_mut().write_all(b"2\r\nup\r\n").unwrap();

    let mut sp = accept(&listener);
    assert_eq!(Http::read_head(&mut sp).unwrap().target(), "/upload");
    assert_eq!(read_chunk(&mut sp).unwrap(), b"up");
    client.get_mut().write_all(b"0\r\n\r\n").unwrap();
    assert_eq!(read_chunk(&mut sp).unwrap(), b"");

    sp.get_mut()
        .write_all(b"HTTP/1.1 201 Created\r\nTransfer-Encoding: chunked\r\n\r\n4\r\ndown\r\n")
        .unwrap();
    assert_eq!(Http::read_head(&mut client).unwrap().status(), 201);
    assert_eq!(read_chunk(&mut client).unwrap(), b"down");
}

#[test]
fn other_traffic_has_no_size_limit() {
    let proxy =
        Setup::new().with_top_key("limits: { message_bytes: 1000, buffer_bytes: 1000 }").serve();
    let body = vec![b'x'; 8 << 20];
    assert_eq!(proxy.send(&Http::post("/upload", body.clone())).status(), 200);
    assert!(proxy.sp.only().body == body);
}

#[test]
fn a_websocket_is_tunnelled() {
    let (listener, address) = listen();
    let gateway = Gateway::start(&Setup::new().with_upstream(address));
    let mut client = connect(gateway.address);
    Http::get("/chat")
        .with("Connection", "keep-alive, Upgrade")
        .with("Upgrade", "websocket")
        .with("Sec-WebSocket-Key", "abc")
        .write_to(client.get_mut());

    let mut sp = accept(&listener);
    let handshake = Http::read_head(&mut sp).unwrap();
    assert_eq!(
        ["Connection", "Upgrade", "Sec-WebSocket-Key"].map(|name| handshake.header(name).unwrap()),
        ["Upgrade", "websocket", "abc"]
    );
    sp.get_mut().write_all(b"HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\nping\n").unwrap();

    let answer = Http::read_head(&mut client).unwrap();
    assert_eq!((answer.status(), answer.header("Upgrade")), (101, Some("websocket")));
    let mut heard = String::new();
    client.read_line(&mut heard).unwrap();
    client.get_mut().write_all(b"pong\n").unwrap();
    drop(client);
    sp.read_to_string(&mut heard).unwrap();
    assert_eq!(heard, "ping\npong\n");
}

#[test]
fn services_are_told_apart_by_host_port_and_path() {
    let bases = [
        "https://a.example",
        "https://a.example:8443",
        "https://b.example/wiki",
        "https://b.example/lms",
        "https://b.example",
    ];
    let sps = bases.map(|_| Recorder::start());
    let mut setup = Setup::new();
    for (index, (base, sp)) in bases.iter().zip(&sps).enumerate() {
        let paths = if index == 4 { "paths: [/]," } else { "" };
        let entry = format!(
            "  - {{ name: s{index}, metadata: {index}.xml, upstream: 'http://{}', {paths} policy: policy.yaml }}",
            sp.address
        );
        setup = setup
            .with(
                &format!("{index}.xml"),
                sp_metadata(SP, &format!("{base}/saml/acs"), &format!("{base}/saml/slo")),
            )
            .configure("services:", &format!("services:\n{entry}"));
    }
    let gateway = Gateway::start(&setup);
    for (host, path, expected) in [
        ("a.example", "/", Some(0)),
        ("A.example:443", "/wiki/page", Some(0)),
        ("a.example:8443", "/", Some(1)),
        ("b.example", "/wiki/page", Some(2)),
        ("b.example", "//wiki/../%6Cms/page", Some(3)),
        ("b.example", "/wikipedia", Some(4)),
        ("c.example", "/", None),
    ] {
        let status = Http::get(path).for_host(host).send_to(gateway.address).status();
        let reached = sps.iter().position(|sp| !sp.take().is_empty());
        assert_eq!(
            (reached, status),
            (expected, if expected.is_some() { 200 } else { 404 }),
            "{host}{path}"
        );
    }

    let for_wiki = Saml::login().edit_all(ACS, "https://b.example/wiki/saml/acs").sign("Assertion");
    for (path, service, outcome) in
        [("/wiki/saml/acs", "s2", "resigned"), ("/lms/saml/acs", "s3", "refused")]
    {
        Http::post(path, for_wiki.form()).for_host("b.example").send_to(gateway.address);
        let decision = gateway.next_decision();
        assert_eq!(
            (&decision["service"], &decision["outcome"]),
            (&service.into(), &outcome.into())
        );
    }
    assert_eq!(setup.inspect(&for_wiki).accepted().decision["service"], "s2");
}

#[test]
fn a_service_keeps_its_aliases_beside_a_second_service() {
    let blog = Recorder::start();
    let setup = Setup::new().with_service_key("aliases: [WWW.example.com, 'old.example:8443']");
    let upstream = format!("upstream: 'http://{}'", blog.address);
    let proxy = with_blog(setup, "https://blog.example", &upstream).serve();
    for (host, status) in
        [("www.example.com:443", 200), ("old.example:8443", 200), ("old.example", 404)]
    {
        assert_eq!(proxy.send(&Http::get("/page").for_host(host)).status(), status, "{host}");
    }
    assert_eq!(proxy.sp.take().len(), 2);
    assert!(blog.take().is_empty());

    let unsigned = Http::post("/saml/acs", Saml::login().form()).for_host("www.example.com");
    proxy.refuse(&unsigned, "an unsigned login at an alias");
}

#[test]
fn a_path_is_blocked_if_any_server_could_read_it_as_blocked() {
    let setup = observing().with_service_key("blocked_paths: [/admin.php, /app/private, /saml]");
    let blog = Recorder::start();
    let keys = format!("upstream: 'http://{}', paths: [/blog]", blog.address);
    let proxy =
        with_blog(setup.with_service_key("paths: [/]"), "https://sp.example.com/blog", &keys)
            .serve();
    for path in [
        "/admin.php/..;/x",
        "/admin.php/..\\x",
        "/admin.php/../x",
        "/admin.php%2F%2e%2e%2Fx",
        "/admin.php//../x",
        "/x\\y/../admin.php",
        "/;x\\y/admin.php",
        "/app;x%2Fy/private",
        "/app/x/../private/..;/y",
        // To the laxest reader, these are a SAML endpoint and another service's page.
        "/admin.php/..;/saml/slo",
        "/admin.php/..;/blog/page",
    ] {
        assert_eq!(proxy.send(&Http::get(path)).status(), 403, "{path}");
    }
    for path in [
        "/admin.phpx",
        "/x/admin.php",
        "/x/admin.php;jsessionid=1",
        "/app/x/../y",
        "/saml/slo",
        "/blog/admin.php",
    ] {
        assert_eq!(proxy.send(&Http::get(path)).status(), 200, "{path}");
    }
}

#[test]
fn no_spelling_of_an_endpoint_or_field_gets_around_the_gate() {
    let proxy = Setup::new().serve();
    let login = || Saml::login().sign("Assertion");
    let mut requests = [
        "//saml//acs",
        "/saml/acs/",
        "/x/../saml/%61cs",
        "/SAML/ACS",
        "/saml/acs;v=1",
        "http://sp.example.com/saml/acs",
    ]
    .map(|target| Http::post(target, login().form()))
    .to_vec();
    requests
        .push(Http::post("/saml/acs", login().form().replace("SAMLResponse", "SAML%52esponse")));
    requests.push(Http::post("/saml/acs", login().form() + "&uid=zmuster"));
    requests.push(in_chunks(Http::request("POST", "/saml/acs"), &login().form()));
    for request in requests {
        let got = proxy.pass(&request);
        let xml = utf8(unbase64(&got.field("SAMLResponse").unwrap()));
        assert!(!xml.contains("zmuster") && !got.text().contains("zmuster"), "{}", request.head);
    }
}

#[test]
fn bindings_that_cannot_be_filtered_are_closed() {
    let proxy = Setup::new().serve();
    let login = Saml::login().sign("Assertion");
    let with_body = |method, content_type| {
        Http::request(method, "/saml/acs").with_body(content_type, login.form())
    };
    for (what, request) in [
        ("a login by GET", Http::get(&format!("/saml/acs?{}", login.query()))),
        ("an artifact", Http::get("/saml/acs?SAMLart=AAQAAA")),
        ("a posted artifact", Http::post("/saml/acs", "SAMLart=AAQAAA")),
        ("SimpleSign", Http::post("/saml/acs", login.form() + "&SigAlg=a&Signature=b")),
        ("a message in the query as well", Http::post("/saml/acs?SAMLResponse=x", login.form())),
        (
            "a PHP array",
            Http::post("/saml/slo", login.form().replace("SAMLResponse", "SAMLResponse[]")),
        ),
        ("multipart", with_body("POST", "multipart/form-data; boundary=x")),
        ("PAOS", with_body("POST", "application/vnd.paos+xml")),
        ("PUT", with_body("PUT", FORM)),
    ] {
        assert_eq!(proxy.refuse(&request, what).1["reason"], "binding_not_allowed", "{what}");
    }
}

#[test]
fn an_endpoint_may_share_its_path_with_the_application() {
    let proxy = Setup::new().edit("sp.xml", "/saml/acs", "/index.php?do=acs").serve();
    for request in [
        Http::post("/index.php?do=edit", "text=hello"),
        Http::post("/saml/slo", "csrf=1"),
        Http::post("/saml/slo", "a&".repeat(70_000)),
        Http::get("/saml/slo?ReturnTo=/"),
    ] {
        proxy.send(&request);
        assert_eq!(proxy.sp.only().body, request.body);
    }
    proxy.refuse(&Http::post("/index.php?lang=de&do=acs", Saml::login().form()), "unsigned");
    proxy.refuse(&Http::post("/saml/slo", "a&".repeat(70_000) + "SAMLart"), "behind a large form");
}

#[test]
fn handlers_that_trust_loopback_are_blocked_in_both_modes() {
    for proxy in [Setup::new().serve(), observing().serve()] {
        for target in [
            "/Shibboleth.sso/Status",
            "//shibboleth.sso/./%41ttributeResolver?nameId=x",
            "/Shibboleth.sso/Logout//Admin",
            "/Shibboleth.sso/Status;/../x",
            "/x?aaaaaaaaaaaa/ExternalAuth?https://sp.example.com/Shibboleth.sso",
            // This counts where the `handlerURL` is absolute, and has a longer host than the
            // request.
            "/Shibboleth.sso/Login?a/GetAssertion;https://www.long.sp.example.com/Shibboleth.sso",
        ] {
            assert_eq!(proxy.send(&Http::get(target)).status(), 403, "{target}");
        }
        assert!(proxy.sp.take().is_empty());
        for target in [
            "/status",
            "/Shibboleth.sso/Login?target=/status",
            "/Shibboleth.sso/Session",
            "/Shibboleth.sso/Login?target=https://sp.example.com/Status",
            "/Shibboleth.sso/Logout?return=https://sp.example.com/Shibboleth.sso/Login?target=/Status",
        ] {
            assert_eq!(proxy.send(&Http::get(target)).status(), 200, "{target}");
        }
    }
}

#[test]
fn observe_forwards_the_very_bytes_whatever_it_thinks_of_them() {
    let proxy = observing().with_top_key("limits: { message_bytes: 20000 }").serve();
    let odd = format!(
        "x=%7e&{}&RelayState=a+b",
        Saml::login().sign("Assertion").form().replace("%2B", "%2b")
    );
    let large = format!("SAMLResponse={}", "A".repeat(100_000));
    for (request, body, reason) in [
        (Http::post("/saml/acs", odd.as_str()), odd.as_str(), None),
        (Http::post("/saml/acs", "SAMLResponse=%%%"), "SAMLResponse=%%%", Some("base64_invalid")),
        (Http::post("/saml/acs", large.as_str()), &large, Some("message_too_large")),
        (in_chunks(Http::request("POST", "/saml/acs"), &large), &large, Some("message_too_large")),
        (
            Http::request("POST", "/saml/acs").with_body("text/xml", "<a/>"),
            "<a/>",
            Some("binding_not_allowed"),
        ),
        (Http::get(&format!("/saml/slo?{}", Saml::logout_request().signed_query())), "", None),
    ] {
        assert_eq!(proxy.send(&request).status(), 200);
        let got = proxy.sp.only();
        let decision = proxy.gateway.next_decision();
        assert!(got.target() == request.target() && got.text() == body, "{reason:?}");
        assert_eq!(
            (decision["outcome"].as_str(), decision["reason"].as_str()),
            (Some("forwarded"), reason)
        );
    }
}

#[test]
fn the_log_says_what_was_dropped_and_holds_no_value() {
    let proxy = Setup::new().serve();
    let attributes =
        [attribute(AFFILIATION, &["student", "wizard"]), attribute(UID, &["zmuster"])].concat();
    proxy.send(&Http::post("/saml/acs", Saml::login_with(&attributes).sign("Assertion").form()));
    let line = proxy.gateway.next_decision();
    assert_eq!(line["dropped"], "eduPersonAffiliation:vocabulary uid:home_only");
    assert_eq!(line["flagged"], "eduPersonAffiliation:missing_member");
    assert!(
        ["student", "wizard", "zmuster", "person-4711"]
            .iter()
            .all(|secret| !line.to_string().contains(secret))
    );

    proxy.send(&Http::post("/saml/acs", Saml::failure().sign("Response").form()));
    let line = proxy.gateway.next_decision().to_string();
    assert!(line.contains("AuthnFailed") && !line.contains("locked"), "{line}");
}

#[test]
fn stalled_bodies_share_one_budget_and_give_way_to_a_login() {
    let proxy =
        Setup::new().with_top_key("limits: { message_bytes: 20000, buffer_bytes: 20000 }").serve();
    let login = Http::post("/saml/acs", Saml::login().sign("Assertion").form());
    // Two of these cannot both fit. Once one is turned away, the other is sure to hold the memory.
    let _stalled = [(); 2].map(|()| {
        let mut connection = connect(proxy.gateway.address);
        Http { body: vec![b'x'; 19_000], ..Http::post("/saml/acs", vec![0; 20_000]) }
            .write_to(connection.get_mut());
        connection
    });
    assert_eq!(proxy.gateway.next_decision()["reason"], "overloaded");
    assert_eq!(proxy.send(&login).status(), 200);
}

#[test]
fn stalled_bodies_that_are_smaller_than_a_login_give_way_too() {
    let proxy =
        Setup::new().with_top_key("limits: { message_bytes: 20000, buffer_bytes: 20000 }").serve();
    let _stalled = [(); 21].map(|()| {
        let mut connection = connect(proxy.gateway.address);
        Http { body: vec![b'x'; 1000], ..Http::post("/saml/acs", vec![0; 2000]) }
            .write_to(connection.get_mut());
        connection
    });
    assert_eq!(proxy.gateway.next_decision()["reason"], "overloaded");
    // From then on they count as stalled.
    std::thread::sleep(std::time::Duration::from_millis(1100));
    assert_eq!(proxy.send(&minted(&[(MAIL, &["zoe@example.org"])])).status(), 200);
}

#[test]
fn a_dead_upstream_gives_a_plain_page() {
    let (listener, address) = listen();
    std::thread::spawn(move || listener.incoming().for_each(drop));
    let gateway = Gateway::start(&Setup::new().with_upstream(address));
    let page = Http::get("/").send_to(gateway.address);
    assert!(page.status() == 502 && page.text().contains("not answering"));
}

#[test]
fn a_request_must_name_one_host_and_cannot_open_a_tunnel() {
    let proxy = Setup::new().serve();
    assert_eq!(proxy.send(&Http::get("/").with("Host", "second.example")).status(), 400);
    assert_eq!(proxy.send(&Http::request("CONNECT", &proxy.sp.address.to_string())).status(), 405);
    assert!(proxy.sp.take().is_empty());

    let upstream = proxy.sp.address.to_string();
    for (head, first_line, host) in [
        ("GET /a?b HTTP/1.0\r\n", "GET /a?b HTTP/1.1", upstream.as_str()),
        ("GET http://sp.example.com#c HTTP/1.1\r\n", "GET / HTTP/1.1", "sp.example.com"),
        (
            "GET http://sp.example.com?b HTTP/1.1\r\nHost: x\r\n",
            "GET /?b HTTP/1.1",
            "sp.example.com",
        ),
    ] {
        assert_eq!(proxy.send(&Http { head: head.into(), body: Vec::new() }).status(), 200);
        let got = proxy.sp.only();
        assert_eq!((got.head.lines().next(), got.header("Host")), (Some(first_line), Some(host)));
    }
}
