//! A message that meets a default limit passes, and one that exceeds it by one is refused. attrgate
//! runs under a cap on its memory.

use super::common::{login, serve_within};
use crate::fixtures::limits::form_of;
use crate::support::*;

const MIB: usize = 1 << 20;

fn numbered(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

/// A good login, whose unsigned Response has what `extension` makes of the nodes so far.
fn extended(extension: impl FnOnce(usize) -> String) -> Http {
    let login = Saml::login()
        .sign("Assertion")
        .before("<samlp:Status>", "<samlp:Extensions>@</samlp:Extensions>");
    let xml = login.element("samlp:Response");
    let tree = roxmltree::Document::parse(&xml).unwrap();
    let nodes = tree.root_element().descendants().count() - 1 + xml.matches("=\"").count();
    Http::post("/saml/acs", login.edit(">@<", &format!(">{}<", extension(nodes))).form())
}

fn in_chunks(form: &str) -> Http {
    let head = Http::request("POST", "/saml/acs")
        .with("Content-Type", FORM)
        .with("Transfer-Encoding", "chunked");
    Http { body: chunked(form.as_bytes(), 60_000), ..head }
}

fn logout_of(bytes: usize) -> Http {
    let xml = Saml::logout_request().0;
    Http::get(&format!(
        "/saml/slo?{}",
        Saml(format!("{xml}{}", " ".repeat(bytes - xml.len()))).signed_query()
    ))
}

fn namespaces(count: usize) -> Http {
    // The Response has four of its own, and a tag can take only so many.
    let tag = |size| format!("<a{}>", numbered(size, |n| format!(" xmlns:p{n}='urn:x'")));
    extended(|_| format!("{}{}{}</a></a></a>", tag(100), tag(100), tag(count - 204)))
}

type Sized = fn(usize) -> Http;

#[test]
fn a_message_at_a_limit_passes_and_one_beyond_it_is_refused_by_name() {
    let limits: [(&str, usize, &str, Sized); 8] = [
        ("message_bytes", 4 * MIB, "message_too_large", |n| Http::post("/saml/acs", form_of(n))),
        ("message_bytes", 4 * MIB, "message_too_large", |n| in_chunks(&form_of(n))),
        ("message_bytes", 4 * MIB, "inflated_too_large", logout_of),
        ("xml_depth", 64, "xml_too_deep", |n| {
            extended(|_| "<a>".repeat(n - 2) + &"</a>".repeat(n - 2))
        }),
        ("xml_nodes", 250_000, "xml_too_many_nodes", |n| {
            extended(|so_far| "<a/>".repeat(n - so_far))
        }),
        ("xml_attributes", 128, "xml_too_many_attributes", |n| {
            extended(|_| format!("<a{}/>", numbered(n, |n| format!(" a{n}=''"))))
        }),
        ("xml_namespaces", 256, "xml_too_many_namespaces", namespaces),
        ("attribute_values", 20_000, "too_many_values", |n| {
            minted(&[("a", &["a"; 9]), ("b", &vec!["b"; n - 9])])
        }),
    ];
    let proxy =
        serve_within(160, 8, Setup::new().with_top_key("limits: { buffer_bytes: 4194304 }"));
    for (key, limit, reason, request) in limits {
        let (page, decision) = proxy.refuse(&request(limit + 1), key);
        assert!((400..500).contains(&page.status()) && decision["reason"] == reason, "{decision}");
        assert!(
            decision["detail"].as_str().unwrap().contains(&format!("limits.{key}")),
            "{decision}"
        );
        proxy.pass(&request(limit));
    }
}

#[test]
fn the_deepest_nesting_that_can_be_configured_fits_the_stack() {
    let proxy = Setup::new().with_top_key("limits: { xml_depth: 256 }").serve();
    // Below Response, Assertion, AttributeStatement, Attribute and AttributeValue.
    let nested =
        |depth: usize| minted(&[("a", &[&("<a>".repeat(depth - 5) + &"</a>".repeat(depth - 5))])]);
    assert_eq!(proxy.refuse(&nested(257), "257 levels").1["reason"], "xml_too_deep");
    proxy.pass(&nested(256));
}

#[test]
fn many_of_the_largest_messages_at_once_stay_within_the_budget() {
    let proxy = serve_within(192, 96, Setup::new());
    let junk = Http::post("/saml/acs", format!("SAMLResponse={}", "A".repeat(4 * MIB - 16)));
    let statuses = std::thread::scope(|scope| {
        let senders = Vec::from_iter((0..128).map(|_| {
            scope.spawn(|| {
                let mut connection = connect(proxy.gateway.address);
                junk.write_to(connection.get_mut());
                Http::read(&mut connection).map(|page| page.status())
            })
        }));
        Vec::from_iter(senders.into_iter().filter_map(|sender| sender.join().unwrap()))
    });
    assert!(
        statuses.len() > 64 && statuses.iter().all(|status| [400, 403, 503].contains(status)),
        "{statuses:?}"
    );
    assert_eq!(proxy.send(&login()).status(), 200);
}
