//! attrgate in front of an IdP, whose answers a test dictates.

use std::sync::{Arc, Mutex};

use serde_json::Value;

use super::{
    ACS, AES128_GCM, BINDINGS, GATE_KEY, Gateway, Http, IDP, IDP_KEY, INNER_KEY, OAEP, Recorder,
    SLO, SP, Saml, Setup, aggregate, base64, idp_metadata, listen, sp_metadata, unbase64, utf8,
};

/// This SP is inside the organisation, and publishes no key.
pub const WIKI: &str = "https://wiki.example.org/sp";
pub const WIKI_ACS: &str = "https://wiki.example.org/acs";
/// This SP is outside, shares its endpoints with [`SP`], and has an agreement for `uid`.
pub const PAYROLL: &str = "https://payroll.example.net/sp";

impl Setup {
    /// One IdP in `enforce`, which signs with [`IDP_KEY`] and is published with [`GATE_KEY`].
    pub fn outbound() -> Self {
        let config = format!(
            "listen: 127.0.0.1:0
admin: {{ listen: 127.0.0.1:0 }}
outbound:
  - name: campus
    metadata: idp.xml
    upstream: http://127.0.0.1:9
    signing: {{ key: '{}', cert: '{}' }}
    decryption: {{ key: '{}', cert: '{}' }}
    service_providers:
      - metadata: sps.xml
    organization: [example.org]
    profile: switchaai
    mode: enforce
    policy: policy.yaml
",
            GATE_KEY.key(),
            GATE_KEY.cert(),
            INNER_KEY.key(),
            INNER_KEY.cert()
        );
        let policy = format!(
            "rules:
  - {{ id: all, release: [{{ attribute: '*', except: swissEduID }}] }}
  - {{ id: payroll, when: {{ service: '{PAYROLL}' }}, release: uid, agreement: DPA-14 }}"
        );
        let details = r#"<Extensions><UIInfo xmlns="urn:oasis:names:tc:SAML:metadata:ui"><DisplayName xml:lang="en">Journals &amp; &lt;Books&gt;</DisplayName></UIInfo></Extensions>"#;
        let journals = Saml(sp_metadata(SP, ACS, SLO)).before("<KeyDescriptor", details);
        let wiki = Saml(sp_metadata(WIKI, WIKI_ACS, "https://wiki.example.org/slo"));
        let sps = [
            journals.0,
            wiki.replace_element("KeyDescriptor", "").0,
            sp_metadata(PAYROLL, ACS, SLO),
        ];
        Self::empty()
            .with("attrgate.yaml", config)
            .with("idp.xml", idp_metadata(IDP, "example.org", &[IDP_KEY.cert_base64()]))
            .with("sps.xml", aggregate(&sps))
            .with_policy(&policy)
    }

    pub fn serve_outbound(self) -> GuardedIdp {
        let answer = Arc::new(Mutex::new(Http::answer(404)));
        let shared = Arc::clone(&answer);
        let idp = Recorder::answering(listen().0, move |_| shared.lock().unwrap().clone());
        let setup = self.with_upstream(idp.address);
        GuardedIdp { gateway: Gateway::start(&setup), idp, answer, setup }
    }
}

impl Saml {
    /// Addresses a login to another SP and endpoint.
    pub fn for_sp(self, entity_id: &str, acs: &str) -> Self {
        self.edit_all(ACS, acs).edit(&format!(">{SP}<"), &format!(">{entity_id}<"))
    }

    /// Encrypts the first element with this name as the mirror tells the IdP to.
    pub fn encrypt_to_attrgate(self, name: &str) -> Self {
        self.encrypt_with(name, AES128_GCM, OAEP, INNER_KEY)
    }

    /// A plain page that posts this message to `action`.
    pub fn page(&self, action: &str) -> Http {
        let name = self.form().split('=').next().unwrap().to_owned();
        let value = base64(&self.0);
        html(format!(
            r#"<form method="post" action="{action}"><input name="{name}" value="{value}"></form>"#
        ))
    }
}

/// Returns a further AssertionConsumerService for an SP's metadata.
pub fn login_endpoint(binding: &str, url: &str) -> String {
    format!(
        r#"<AssertionConsumerService Binding="{BINDINGS}:{binding}" Location="{url}" index="1"/>"#
    )
}

pub fn html(page: impl Into<Vec<u8>>) -> Http {
    Http::answer(200).with_body("text/html; charset=utf-8", page)
}

/// A page of the shape that Shibboleth IdP writes. It escapes all punctuation, except in the message.
pub fn shibboleth_page(action: &str, message: &str) -> String {
    let escape = |letter: char| match letter {
        'a'..='z' | 'A'..='Z' | '0'..='9' | '.' => letter.to_string(),
        _ => format!("&#x{:x};", u32::from(letter)),
    };
    let action: String = action.chars().map(escape).collect();
    format!(
        r#"<!DOCTYPE html>
<html>
    <head><meta charset="utf-8" /></head>
    <body onload="document.forms[0].submit()">
        <noscript><p>Without JavaScript, press the button to go on.</p></noscript>
        <form action="{action}" method="post">
            <div>
<input type="hidden" name="RelayState" value="ss&#x3a;mem&#x3a;4711"/>
<input type="hidden" name="SAMLResponse" value="{message}"/>
            </div>
            <noscript><div><input type="submit" value="Continue"/></div></noscript>
        </form>
    </body>
</html>
"#
    )
}

/// Returns the message of a page that has the shape of [`Saml::page`].
#[track_caller]
pub fn posted_by(page: &Http) -> String {
    let text = page.text();
    let value = text.split(r#"value=""#).nth(1).unwrap_or_else(|| panic!("no message in {text}"));
    utf8(unbase64(value.split('"').next().unwrap()))
}

pub struct GuardedIdp {
    pub gateway: Gateway,
    pub idp: Recorder,
    answer: Arc<Mutex<Http>>,
    pub setup: Setup,
}

impl GuardedIdp {
    pub fn will_answer(&self, answer: Http) {
        *self.answer.lock().unwrap() = answer;
    }

    /// Has the IdP give this answer to this request, and returns what the client gets.
    pub fn exchange(&self, request: &Http, answer: Http) -> Http {
        self.will_answer(answer);
        request.clone().for_host("idp.example.org").send_to(self.gateway.address)
    }

    pub fn browse(&self, answer: Http) -> Http {
        self.exchange(&Http::get("/any/path"), answer)
    }

    /// The one message in this answer must pass. It returns what the browser gets.
    #[track_caller]
    pub fn pass(&self, answer: Http) -> Http {
        let status = answer.status();
        let got = self.browse(answer);
        let decision = self.gateway.next_decision();
        assert_eq!((got.status(), &decision["reason"]), (status, &Value::Null), "{decision}");
        got
    }

    /// The browser must get attrgate's page in place of this answer. It returns the reason.
    #[track_caller]
    pub fn refuse(&self, answer: Http) -> String {
        let page = self.browse(answer.with("X-From-The-IdP", "yes"));
        assert!(page.status() >= 400 && page.header("X-From-The-IdP").is_none(), "{}", page.text());
        assert!(page.header("Content-Type").unwrap().starts_with("text/html"));
        let decision = self.gateway.next_decision();
        assert!(page.text().contains(decision["id"].as_str().unwrap()));
        assert!(!page.text().contains("SAMLRe") && !page.text().contains("zmuster"));
        decision["reason"].as_str().unwrap().to_owned()
    }
}
