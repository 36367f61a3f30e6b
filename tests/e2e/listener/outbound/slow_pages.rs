//! Pages that pause, trickle in or break off. The test plays the IdP, and sends each piece itself.

use std::io::{BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread::sleep;
use std::time::Duration;

use crate::support::*;

struct SlowIdp {
    gateway: Gateway,
    listener: TcpListener,
    _setup: Setup,
}

/// One page, on its way from the IdP to the browser.
struct Page {
    idp: TcpStream,
    browser: BufReader<TcpStream>,
}

impl SlowIdp {
    fn start(mode: &str, response_timeout_seconds: u32) -> Self {
        let (listener, address) = listen();
        let timeouts = format!("timeouts: {{ response: {response_timeout_seconds} }}\noutbound:");
        let setup = Setup::outbound()
            .configure("outbound:", &timeouts)
            .configure("mode: enforce", &format!("mode: {mode}"))
            .with_upstream(address);
        Self { gateway: Gateway::start(&setup), listener, _setup: setup }
    }

    /// Has a browser ask for a page, and answers with the head and this first piece.
    fn begin(&self, framing: (&str, &str), first: &[u8]) -> Page {
        let mut browser = connect(self.gateway.address);
        let request = Http::get("/").for_host("idp.example.org").with("Connection", "close");
        request.write_to(browser.get_mut());
        let mut idp = accept(&self.listener);
        Http::read(&mut idp).unwrap();
        let head = Http::answer(200).with("Content-Type", "text/html").with(framing.0, framing.1);
        Http { body: first.to_vec(), ..head }.write_to(idp.get_mut());
        Page { idp: idp.into_inner(), browser }
    }

    fn begin_in_chunks(&self, first: &[u8]) -> Page {
        self.begin(("Transfer-Encoding", "chunked"), &chunk(first))
    }
}

impl Page {
    fn send(&mut self, bytes: &[u8]) {
        self.idp.write_all(bytes).unwrap();
    }

    fn end_with_chunk(&mut self, last: &[u8]) {
        self.send(&[chunk(last), chunk(b"")].concat());
    }
}

fn login_page() -> Vec<u8> {
    Saml::login().sign("Response").page(ACS).body
}

#[test]
fn a_page_is_waited_for_if_it_has_a_length_has_begun_its_message_or_keeps_coming() {
    let idp = SlowIdp::start("enforce", 3600);
    let login = login_page();
    let (start, rest) = login.split_at(200);

    let mut with_length = idp.begin(("Content-Length", &(login.len() + 1).to_string()), b" ");
    let mut in_its_message = idp.begin_in_chunks(start);
    let mut trickling = idp.begin_in_chunks(b" ");
    for _ in 0..12 {
        sleep(Duration::from_millis(200));
        trickling.send(&chunk(b" "));
    }
    trickling.end_with_chunk(&login);
    // A page is given up once two seconds have gone by without a byte, so after four at the latest.
    sleep(Duration::from_secs(2));
    with_length.send(&login);
    in_its_message.end_with_chunk(rest);

    for mut page in [with_length, in_its_message, trickling] {
        let xml = posted_by(&Http::read(&mut page.browser).expect("the page was cut off"));
        assert_eq!(attributes_in(&xml), attributes(&[(MAIL, &["zoe@example.org"])]));
    }
}

#[test]
fn another_page_streams_through_after_a_pause_and_only_observe_lets_a_late_message_pass() {
    let idps = ["enforce", "observe"].map(|mode| SlowIdp::start(mode, 3600));
    let pages = idps.each_ref().map(|idp| idp.begin_in_chunks(b"Please wait"));
    let login = login_page();
    let late_messages_pass = pages.map(|mut page| {
        assert_eq!(Http::read_head(&mut page.browser).unwrap().status(), 200);
        assert_eq!(read_chunk(&mut page.browser).unwrap(), b"Please wait");
        page.end_with_chunk(&login);
        let mut rest = Vec::new();
        page.browser.read_to_end(&mut rest).ok();
        utf8(rest).contains("SAMLResponse")
    });
    assert_eq!(late_messages_pass, [false, true]);
}

#[test]
fn a_page_that_stalls_or_breaks_off_inside_its_message_is_refused() {
    let idp = SlowIdp::start("enforce", 1);
    let login = login_page();
    let stalled = idp.begin_in_chunks(&login[..200]);
    let broken_off = idp.begin_in_chunks(&login[..200]);
    drop(broken_off.idp);
    for mut browser in [broken_off.browser, stalled.browser] {
        let page = Http::read(&mut browser).unwrap();
        assert!(page.status() >= 400 && !page.text().contains("SAMLResponse"));
        assert_eq!(idp.gateway.next_decision()["reason"], "request_incomplete");
    }
}

#[test]
fn observe_does_not_make_a_page_that_broke_off_look_whole() {
    let idp = SlowIdp::start("observe", 3600);
    let mut page = idp.begin_in_chunks(b"Half a");
    drop(page.idp);
    assert!(Http::read(&mut page.browser).is_none());
}
