//! Pages that are compressed, come in chunks, are of another type, or are too large to hold back.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::support::*;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn in_chunks(page: &[u8], size: usize) -> Http {
    Http {
        body: chunked(page, size),
        ..Http::answer(200).with("Content-Type", "text/html").with("Transfer-Encoding", "chunked")
    }
}

#[test]
fn a_message_is_found_in_gzip_and_across_chunks() {
    let proxy = Setup::outbound().serve_outbound();
    let page = Saml::login().sign("Response").page(ACS).body;
    let answers = [
        in_chunks(&page, 7),
        html(gzip(&page)).with("Content-Encoding", "gzip").with("ETag", "\"1\""),
        in_chunks(&gzip(&page), 7).with("Content-Encoding", "gzip"),
    ];
    for answer in answers {
        let got = proxy.pass(answer);
        assert_eq!((got.header("Content-Encoding"), got.header("ETag")), (None, None));
        assert_eq!(got.header("Cache-Control"), Some("no-store"));
        assert!(!attributes_in(&posted_by(&got)).contains_key(UID));
    }
}

#[test]
fn the_idp_is_offered_only_gzip_and_a_page_with_no_message_stays_compressed() {
    let proxy = Setup::outbound().serve_outbound();
    let answer = html(gzip(b"<p>Welcome")).with("Content-Encoding", "gzip");
    let request = Http::get("/").with("Accept-Encoding", "br, gzip, zstd");
    assert_eq!(proxy.exchange(&request, answer.clone()).body, answer.body);
    assert_eq!(proxy.idp.only().header("Accept-Encoding"), Some("gzip"));
}

#[test]
fn only_a_script_or_the_like_that_is_plainly_asked_for_and_labelled_passes_unread() {
    let proxy = Setup::outbound().serve_outbound();
    let script = Http::answer(200).with_body("text/javascript", "show('<saml:Assertion>')");
    assert_eq!(proxy.browse(script.clone()).body, script.body);

    for request in [Http::request("POST", "/"), Http::get("/").with_body("text/plain", "a body")] {
        assert_eq!(proxy.exchange(&request, script.clone()).status(), 403, "{}", request.head);
        assert_eq!(proxy.gateway.next_decision()["reason"], "binding_not_allowed");
    }
    assert_eq!(proxy.refuse(script.with("Content-Type", "text/html")), "binding_not_allowed");
}

#[test]
fn a_label_that_would_have_a_browser_read_other_text_than_attrgate_is_refused() {
    let proxy = Setup::outbound().serve_outbound();
    let form = Saml::login().sign("Response").page(ACS).body;
    for answer in [
        Http::answer(200).with_body("text/html; charset=\"UTF-16LE\"", "ab"),
        Http::answer(200).with_body("text/plain", form),
        Http::answer(206).with_body("text/html", "a range"),
        html(gzip(b"<p>Welcome")).with("Content-Encoding", "br"),
    ] {
        assert_eq!(proxy.refuse(answer.clone()), "binding_not_allowed", "{}", answer.head);
    }
}

fn with_small_limit() -> GuardedIdp {
    let limits = "limits: { message_bytes: 65536 }\noutbound:";
    Setup::outbound().configure("outbound:", limits).serve_outbound()
}

#[test]
fn a_page_that_is_too_large_to_hold_back_passes_unless_it_has_shown_a_message() {
    let proxy = with_small_limit();
    let compressed = html(gzip(&vec![b' '; 1 << 20])).with("Content-Encoding", "gzip");
    assert_eq!(proxy.browse(compressed.clone()).body, compressed.body);

    let page = [Saml::login().sign("Response").page(ACS).body, vec![b' '; 1 << 17]].concat();
    assert_eq!(proxy.refuse(html(page)), "message_too_large");
}

#[test]
fn a_page_that_is_too_large_to_hold_back_is_cut_off_before_its_message() {
    let proxy = with_small_limit();
    let page = [vec![b' '; 1 << 20], Saml::login().sign("Response").page(ACS).body].concat();
    assert_eq!(
        proxy.refuse(html(gzip(&page)).with("Content-Encoding", "gzip")),
        "inflated_too_large"
    );

    proxy.will_answer(in_chunks(&page, 50));
    let mut connection = connect(proxy.gateway.address);
    Http::get("/").with("Connection", "close").write_to(connection.get_mut());
    let mut received = Vec::new();
    connection.read_to_end(&mut received).ok();
    let received = utf8(received);
    assert!(
        received.len() > 65_536 && !received.contains("value=") && !received.ends_with("0\r\n\r\n")
    );
    assert_eq!(proxy.gateway.next_decision()["reason"], "binding_not_allowed");
}

/// The page is larger than the sockets' buffers, so attrgate has to keep most of it.
#[test]
fn a_client_that_does_not_read_its_page_takes_no_room_from_other_messages() {
    let limits = "limits: { message_bytes: 10000000, buffer_bytes: 10000000 }\noutbound:";
    let proxy = Setup::outbound().configure("outbound:", limits).serve_outbound();
    proxy.will_answer(Http::answer(200).with_body("text/plain", vec![b'.'; 9_000_000]));
    let stalled = [(); 2].map(|()| {
        let mut connection = connect(proxy.gateway.address);
        Http::get("/page").for_host("idp.example.org").write_to(connection.get_mut());
        (Http::read_head(&mut connection).unwrap().status(), connection)
    });
    assert_eq!(stalled.map(|(status, _)| status), [200, 200]);
}

#[test]
fn an_unsigned_message_that_needs_decrypting_is_kept_apart_from_ordinary_logins() {
    let proxy = Setup::outbound().serve_outbound();
    let encrypted = Saml::login().encrypt_to_attrgate("Assertion");
    proxy.pass(encrypted.clone().sign("Response").page(ACS));
    assert!(!proxy.gateway.has_thread("suspect"));
    proxy.refuse(encrypted.page(ACS));
    assert!(proxy.gateway.has_thread("suspect"));
}

#[test]
fn a_large_page_is_searched_apart_from_ordinary_logins() {
    let proxy = Setup::outbound().serve_outbound();
    proxy.browse(html(vec![b' '; 128 << 10]));
    assert!(!proxy.gateway.has_thread("bulky"));
    proxy.browse(html(vec![b' '; (128 << 10) + 1]));
    assert!(proxy.gateway.has_thread("bulky"));
}
