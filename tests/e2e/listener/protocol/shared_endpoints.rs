//! An endpoint may also be where the application's own forms go.

use crate::support::*;

const ENDPOINTS: [&str; 2] = ["/saml/acs", "/saml/slo"];
const MULTIPART: &str = "multipart/form-data; boundary=----edge";

/// Each part is given from what follows its `Content-Disposition: form-data;`.
fn multipart(parts: &[&str]) -> String {
    let parts = parts
        .iter()
        .map(|part| format!("------edge\r\nContent-Disposition: form-data; {part}\r\n"));
    String::from_iter(parts) + "------edge--\r\n"
}

fn own_forms() -> Vec<(&'static str, String)> {
    let picture = format!(
        "name=\"picture\"; filename=\"zoë.png\"\r\nContent-Type: image/png\r\n\r\n{}",
        "\0<x>\r\n".repeat(100_000)
    );
    vec![
        (FORM, "user=a&password=b".into()),
        (FORM, "user=SAMLResponse&password=<{&RelayState=%2F&use_saml=0&_samlRequestId=1".into()),
        ("application/x-www-form-urlencoded; charset=UTF-8", "user%5Bname%5D=a".into()),
        ("application/x-www-form-urlencoded; charset=ISO-8859-2", "user=%B3".into()),
        ("application/x-www-form-urlencoded; charset=\"Shift_JIS\"; version=2", "user=a".into()),
        (FORM, format!("__VIEWSTATE={}&user=a", "A".repeat(1 << 20))),
        (MULTIPART, multipart(&["name=\"user\"\r\n\r\na", "name=\"note\"\r\n\r\nSAMLResponse"])),
        (MULTIPART, multipart(&["name=\"user\"\r\n\r\n", &picture])),
    ]
}

#[test]
fn a_form_without_saml_passes_untouched_and_unrecorded_in_both_modes() {
    for mode in ["enforce", "observe"] {
        let proxy = Setup::new().configure("enforce", mode).serve();
        for endpoint in ENDPOINTS {
            for (content_type, body) in own_forms() {
                let request = Http::request("POST", endpoint).with_body(content_type, body);
                assert_eq!(proxy.send(&request).status(), 200, "{}", request.head);
                let got = proxy.sp.only();
                assert!(got.body == request.body, "{}", request.head);
                assert_eq!(got.header("Content-Type"), Some(content_type));
            }
        }
        let log = proxy.gateway.stop();
        assert!(!log.contains(r#""message":"decision""#), "{log}");
    }
}

#[test]
fn no_spelling_of_a_saml_parameter_passes_in_a_form() {
    let proxy = Setup::new().serve();
    let padding = format!("note={}&", "a".repeat(200_000));
    for endpoint in ENDPOINTS {
        for start in ["user=a&", "user=a;", &padding] {
            for name in [
                "SAMLResponse",
                "samlresponse",
                "SAML%52equest",
                "%u0053AMLResponse",
                "%C5%BFAMLResponse",
                "+SAMLResponse",
                ".SAMLResponse",
                "%5BSAMLResponse%5D",
                "SAMLResponse[0]",
                "SAMLResponse%00x",
                "SAMLart",
                "wresult",
            ] {
                proxy.refuse(&Http::post(endpoint, format!("{start}{name}=PGEvPg")), name);
            }
        }
    }
}

#[test]
fn a_body_that_could_hide_a_saml_message_is_refused() {
    let proxy = Setup::new().serve();
    let harmless = multipart(&["name=\"user\"\r\n\r\na"]);
    let second_part =
        |part: &str| multipart(&["name=\"user\"\r\n\r\na", &format!("{part}\r\n\r\nPGEvPg")]);
    let with_message = second_part("name=\"SAMLResponse\"");
    // PHP splits this at `--utf-8` if the type is `BOUNDARY=boundary; charset=utf-8`.
    let inner = with_message.replace("------edge", "--utf-8");
    let nested = multipart(&[&format!("name=\"a\"\r\n\r\n{inner}")]);
    let bodies = [
        (MULTIPART, nested.clone()),
        (
            "multipart/form-data; BOUNDARY=boundary; charset=utf-8",
            nested.replace("----edge", "boundary"),
        ),
        ("multipart/form-data; BOUNDARY=----edge", harmless.clone()),
        ("multipart/form-data; boundary=a,b", harmless.replace("----edge", "a,b")),
        (FORM, r#"["=",{"SAMLResponse":"PGEvPg"}]"#.into()),
        (MULTIPART, with_message.clone()),
        (MULTIPART, with_message.replace("a\r\n--", "a\n--")),
        (MULTIPART, format!("{harmless}{with_message}")),
        (MULTIPART, second_part("name=SAMLResponse")),
        (MULTIPART, second_part("name=\"SAML\\Response\"")),
        (MULTIPART, second_part("name=\"SAML\r\nResponse\"")),
        (MULTIPART, second_part("name=\"=?utf-8?q?SAMLResponse?=\"")),
        (MULTIPART, second_part("name=\"a\"; name*=UTF-8''SAMLResponse")),
        (MULTIPART, second_part("name=\"a\"\r\nContent-ID: SAMLResponse")),
        (MULTIPART, second_part("name=\"a\"\r\nContent-Type: multipart/mixed")),
        (MULTIPART, multipart(&["name=\"a\"\r\n\r\n&SAMLResponse=PGEvPg&"])),
        ("multipart/form-data; boundary=----edge; boundary=other", harmless),
        ("application/x-www-form-urlencoded; charset=IBM037", "%E2%C1%D4%D3=a".into()),
        ("application/json", r#"{"SAMLResponse":"PGEvPg"}"#.into()),
        (FORM, r#"{"a":1,"SAMLResponse":"PGEvPg=="}"#.into()),
        (FORM, format!("<Envelope><Body>{}</Body></Envelope>", Saml::login().0)),
    ];
    for endpoint in ENDPOINTS {
        let post =
            |content_type, body| Http::request("POST", endpoint).with_body(content_type, body);
        let mut requests =
            Vec::from(bodies.clone().map(|(content_type, body)| post(content_type, body)));
        requests.push(Http::post(endpoint, "a=b").with("Content-Encoding", "deflate"));
        requests.push(Http::post(endpoint, "a=b").with("Content-Type", MULTIPART));
        requests.push(Http::post(&format!("{endpoint}?SAMLart=a"), "user=a"));
        for request in requests {
            let (_, decision) = proxy.refuse(&request, &request.text());
            assert_eq!(decision["reason"], "binding_not_allowed", "{}", request.text());
        }
    }
}

#[test]
fn a_form_too_large_to_search_is_refused() {
    let proxy = Setup::new().with_top_key("limits: { message_bytes: 1000 }").serve();
    let form = format!("note={}&SAMLResponse=PGEvPg", "a".repeat(1000));
    let (_, decision) = proxy.refuse(&Http::post("/saml/acs", form), "a large form");
    assert_eq!(decision["reason"], "message_too_large");
}
