//! Messages in the query of a URL, and pages that have many of them.

use crate::support::*;

#[track_caller]
fn assert_signed_by_attrgate(url: &str) {
    let query = url.strip_prefix(&format!("{SLO}?")).unwrap();
    let (signed, _) = query.split_once("&Signature=").unwrap();
    assert!(signed.contains("&RelayState=home&"));
    assert_eq!(query, sign_query(signed, GATE_KEY));
}

fn redirect(url: &str) -> Http {
    Http::answer(302).with("Location", url).with_body("text/plain", "")
}

fn frames(urls: &[String]) -> Http {
    html(String::from_iter(urls.iter().map(|url| format!(r#"<iframe src="{url}"></iframe>"#))))
}

/// Returns what stands between each pair of double quotes in a page.
fn urls_in(page: &Http) -> Vec<String> {
    page.text().split('"').skip(1).step_by(2).map(|url| url.replace("&amp;", "&")).collect()
}

#[test]
fn a_message_in_a_url_is_replaced_in_a_header_a_link_and_a_frame() {
    let proxy = Setup::outbound().serve_outbound();
    let url = format!("{SLO}?{}", Saml::logout_request().signed_query());
    let link = format!(r#"<a href="{}">Go on</a>"#, url.replace('&', "&amp;"));

    let got = proxy.pass(Http::answer(302).with("Location", &url).with_body("text/html", link));
    assert_signed_by_attrgate(got.header("Location").unwrap());
    assert_eq!(urls_in(&got), [got.header("Location").unwrap()]);

    assert_signed_by_attrgate(&urls_in(&proxy.pass(frames(&[url])))[0]);
    proxy.pass(Saml::logout_request().sign("LogoutRequest").page(SLO));
    let records = proxy.setup.records(&[]);
    let mut bindings: Vec<_> = records.iter().map(|record| record["binding"].as_str()).collect();
    bindings.sort_unstable();
    assert_eq!(bindings, ["post", "redirect", "redirect"].map(Some));
}

#[test]
fn what_stands_around_a_url_stays() {
    let proxy = Setup::outbound().serve_outbound();
    let url = format!("{SLO}?{}", Saml::logout_request().signed_query());

    let got = proxy.pass(html("").with("Refresh", &format!("0; url={url}")));
    assert_signed_by_attrgate(got.header("Refresh").unwrap().strip_prefix("0; url=").unwrap());

    for (before, after) in [("", "#top"), ("0; url=&#039;", "&#039;")] {
        let got = proxy.pass(frames(&[format!("{before}{url}{after}")]));
        let [text] = urls_in(&got).try_into().unwrap();
        assert_signed_by_attrgate(text.strip_prefix(before).unwrap().strip_suffix(after).unwrap());
    }
}

/// Keycloak answers so unless it is told to post.
#[test]
fn a_login_by_redirect_is_filtered_too() {
    let redirect_acs = login_endpoint("HTTP-Redirect", ACS) + "</SPSSO";
    let proxy = Setup::outbound().edit("sps.xml", "</SPSSO", &redirect_acs).serve_outbound();
    let got = proxy.pass(redirect(&format!("{ACS}?{}", Saml::login().signed_query())));
    let message = Http::get(got.header("Location").unwrap()).field("SAMLResponse").unwrap();
    assert_eq!(
        attributes_in(&inflate(&unbase64(&message))),
        attributes(&[(MAIL, &["zoe@example.org"])])
    );
}

#[test]
fn the_parameters_of_an_endpoint_tell_it_from_its_neighbour() {
    let endpoint = format!("{SLO}?tenant=1");
    let setup = Setup::outbound().with("sps.xml", sp_metadata(SP, ACS, &endpoint));
    let proxy = setup.serve_outbound();
    let query = Saml::logout_request().edit(SLO, &endpoint).signed_query();
    let got = proxy.pass(redirect(&format!("{endpoint}&{query}")));
    assert!(got.header("Location").unwrap().contains("tenant=1"));
    for other in ["tenant=2", "tenants=1"] {
        let url = format!("{SLO}?{other}&{query}");
        assert_eq!(proxy.refuse(redirect(&url)), "destination_mismatch", "{other}");
    }
}

#[test]
fn only_the_same_message_to_the_same_place_counts_as_a_copy() {
    let proxy = Setup::outbound().serve_outbound();
    let query_for = |name| Saml::logout_request().edit("person-4711", name).signed_query();
    let urls = ["anna", "beat"].map(|name| format!("{SLO}?{}", query_for(name)));
    let name_in = |url: String| {
        let message = Http::get(&url).field("SAMLRequest").unwrap();
        texts(&inflate(&unbase64(&message)), "NameID")
    };
    let names: Vec<_> = urls_in(&proxy.pass(frames(&urls))).into_iter().flat_map(name_in).collect();
    assert_eq!(names, ["anna", "beat"]);
    proxy.gateway.next_decision();

    let elsewhere = urls[0].replace(SLO, "https://stranger.example/slo");
    assert_eq!(proxy.refuse(frames(&[urls[0].clone(), elsewhere])), "destination_mismatch");
}

#[test]
fn a_request_that_cannot_be_read_passes_only_alone_and_on_its_way_back_to_the_idp() {
    let proxy = Setup::outbound().serve_outbound();
    let link = frames(&["/login?lang=fi&SAMLRequest=x".to_owned()]);
    assert_eq!(proxy.browse(link.clone()).body, link.body);

    let with_response = frames(&["/login?SAMLRequest=x&SAMLResponse=y".to_owned()]);
    assert_eq!(proxy.refuse(with_response), "parameter_repeated");
    assert_eq!(proxy.refuse(redirect(&format!("{SLO}?SAMLRequest=x"))), "base64_invalid");
}

#[test]
fn an_answer_may_have_64_messages_in_one_place_and_no_more() {
    let proxy = Setup::outbound().serve_outbound();
    let link = "/login?SAMLRequest=x ";
    let form = r#"<form action="/login"><input name="SAMLRequest" value="x"></form>"#;
    let stray = "SAMLRequest=AAAAAAAAAAAAAAAA ";
    let answers = |count: usize| {
        [
            html(link.repeat(count)),
            html(form.repeat(count)),
            html(stray.repeat(count)),
            html("").with("Link", &link.repeat(count)),
        ]
    };
    for (number, (most, too_many)) in answers(64).into_iter().zip(answers(65)).enumerate() {
        assert_eq!(proxy.browse(most).status(), 200, "answer {number}");
        assert_eq!(proxy.refuse(too_many), "binding_not_allowed", "answer {number}");
    }
}

#[test]
fn a_request_outside_any_url_that_is_too_large_to_look_into_is_refused() {
    let proxy = Setup::outbound().serve_outbound();
    let stray = |bytes| html(format!("SAMLRequest={}", escape(&base64(deflate(vec![0; bytes])))));
    assert_eq!(proxy.browse(stray(64 << 10)).status(), 200);
    assert_eq!(proxy.refuse(stray((64 << 10) + 1)), "binding_not_allowed");
}

#[test]
fn the_messages_of_one_page_share_the_limit_on_size() {
    let proxy = Setup::outbound().serve_outbound();
    let padded = Saml::logout_request().before("<saml:NameID", &" ".repeat(1 << 20));
    let query = padded.signed_query();
    let urls: Vec<_> = (0..8).map(|number| format!("{SLO}?n={number}&{query}")).collect();
    proxy.pass(frames(&urls[..1]));
    assert_eq!(proxy.refuse(frames(&urls)), "inflated_too_large");
}
