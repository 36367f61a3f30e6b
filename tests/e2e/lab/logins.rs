//! Real IdPs log in to real SPs (see `tests/lab`), with one attrgate in front of all the SPs. Each
//! request goes from the browser to a tap on the SP's public port, to attrgate, to a second tap,
//! and to the SP.

use std::net::TcpListener;

use serde_json::{Value, json};

use crate::support::*;

const ALL_SPS: [&str; 2] = ["--sps", "shib,mellon,ssp,node,python"];

struct Lab {
    parties: Parties,
    setup: Setup,
    gateway: Gateway,
    /// For each SP, what the browser sent and what the SP got.
    taps: Vec<(Recorder, Recorder)>,
}

impl std::ops::Deref for Lab {
    type Target = Parties;

    fn deref(&self) -> &Parties {
        &self.parties
    }
}

impl Lab {
    fn start(
        first_port: u16,
        mode: &str,
        options: &[&str],
        service_keys: &str,
        policy: &str,
    ) -> Self {
        let parties = Parties::start(first_port, options);
        let sps = parties.sps();
        let backs = Vec::from_iter(
            sps.iter().map(|sp| Recorder::relaying(listen().0, parties.backend_address(sp))),
        );
        let dir = parties.path(".").display().to_string();
        let services = sps.iter().zip(&backs).map(|(sp, back)| {
            format!(
                "  - {{ name: {sp}, metadata: {dir}/{sp}/metadata.xml, decryption_keys: [{dir}/keys/{sp}.key], mode: {mode},
      upstream: 'http://{}', organization: [elsewhere.example], policy: policy.yaml, {service_keys} }}\n",
                back.address
            )
        });
        let config = format!(
            "listen: 127.0.0.1:0\nsigning: {{ key: {dir}/keys/proxy.key, cert: {dir}/keys/proxy.crt }}\n\
             identity_providers: [{{ metadata: {dir}/idp/metadata.xml, profile: switchaai }}]\nservices:\n{}",
            services.collect::<String>()
        );
        let setup = Setup::empty().with("attrgate.yaml", config).with("policy.yaml", policy);
        let gateway = Gateway::start(&setup);
        let fronts = sps.iter().map(|sp| {
            Recorder::relaying(
                TcpListener::bind(parties.public_address(sp)).unwrap(),
                gateway.address,
            )
        });
        let taps = fronts.zip(backs).collect();
        Self { parties, setup, gateway, taps }
    }

    fn next_decision(&self) -> Value {
        self.gateway.next_decision()
    }

    fn trust_only_attrgate(&self, sp: &str) {
        if APPLICATIONS.iter().any(|(name, _)| *name == sp) {
            self.trust(sp, &self.path("keys/proxy.crt"));
            return;
        }
        self.setup.run(&["metadata", "mirror", "--service", sp, "--out", "mirror.xml"]).success();
        self.trust(sp, &self.setup.path("mirror.xml"));
    }
}

/// All that the lab's user has, but for the `uid` and two bad values.
fn expected_attributes(name_id: &Value) -> Value {
    json!({
        "displayName": ["Zoë Müster"], "givenName": ["Zoë"], "sn": ["Müster"], "mail": ["zoe.muster@example.org"],
        "eduPersonAffiliation": ["member", "staff"],
        "eduPersonScopedAffiliation": ["member@example.org", "staff@example.org"],
        "eduPersonEntitlement": ["urn:mace:dir:entitlement:common-lib-terms", "https://example.org/entitlement/admin"],
        "eduPersonPrincipalName": ["zmuster@example.org"], "eduPersonTargetedID": [name_id],
        "swissEduPersonUniqueID": ["845938727494@example.org"], "swissEduPersonDateOfBirth": ["19871022"],
        "swissEduPersonGender": ["2"], "swissEduPersonHomeOrganization": ["example.org"],
        "swissEduPersonHomeOrganizationType": ["university"],
    })
}

fn posted_response(tap: &Recorder) -> Http {
    tap.take()
        .into_iter()
        .rfind(|request| request.head.starts_with("POST"))
        .expect("no login was posted")
}

#[test]
fn five_sps_log_in_through_enforce_in_each_mode_and_not_around_it() {
    let lab = Lab::start(21000, "enforce", &ALL_SPS, "", RELEASE_ALL);
    assert_eq!(lab.sps().len(), 5);
    for (sp, (_, at_sp)) in lab.sps().into_iter().zip(&lab.taps) {
        let name_id = lab.run("login", &[sp, "--direct"])["name_id"].take();
        assert!(name_id.is_string());
        let mut signed_parts = vec!["response", "assertion", "both"];
        if sp == "node" {
            // node-saml wants both signatures, with or without a proxy.
            signed_parts.retain(|sign| {
                lab.run("set", &[&format!("sign={sign}")]);
                lab.accepts_login(&[sp, "--direct"])
            });
            assert_eq!(signed_parts, ["both"]);
        }
        lab.trust_only_attrgate(sp);
        for (sign, encrypt) in
            signed_parts.into_iter().flat_map(|sign| [(sign, "no"), (sign, "yes")])
        {
            let case = format!("{sp}, sign={sign}, encrypt={encrypt}");
            lab.run("set", &[&format!("sign={sign}"), &format!("encrypt={encrypt}")]);
            let session = lab.run("login", &[sp]);
            assert_eq!(session["attributes"], expected_attributes(&name_id), "{case}");
            assert_eq!(
                (&session["issuer"], &session["name_id"]),
                (&IDP.into(), &name_id),
                "{case}"
            );

            let decision = lab.next_decision();
            assert_eq!(
                (&decision["service"], &decision["outcome"]),
                (&sp.into(), &"resigned".into()),
                "{case}"
            );
            let dropped =
                "eduPersonAffiliation:vocabulary eduPersonScopedAffiliation:scope uid:home_only";
            assert_eq!(decision["dropped"], dropped, "{case}");
            let xml = utf8(unbase64(&posted_response(at_sp).field("SAMLResponse").unwrap()));
            assert_eq!(xml.contains("EncryptedAssertion"), encrypt == "yes", "{case}");

            lab.assert_direct_login_fails(sp);
        }
    }
}

#[test]
fn logout_works_from_both_sides() {
    let lab = Lab::start(22000, "enforce", &[], "", RELEASE_ALL);
    for (sp, _) in SPS {
        for encrypt_nameid in ["encrypt_nameid=no", "encrypt_nameid=yes"] {
            lab.run("set", &[encrypt_nameid]);
            for (side, kind) in
                [(&[sp][..], "LogoutResponse"), (&[sp, "--from-idp"], "LogoutRequest")]
            {
                lab.trust_only_attrgate(sp);
                lab.run("login", &[sp]);
                assert_eq!(lab.next_decision()["kind"], "Response");
                assert_eq!(
                    lab.run("logout", side),
                    json!({ "sp_session": false, "idp_session": false })
                );
                let decision = lab.next_decision();
                assert_eq!(
                    (&decision["kind"], &decision["outcome"]),
                    (&kind.into(), &"resigned".into()),
                    "{side:?}"
                );
            }
        }
    }
}

#[test]
fn in_observe_the_sp_gets_the_very_bytes_that_the_browser_sent() {
    let lab = Lab::start(23000, "observe", &[], "", RELEASE_ALL);
    for ((sp, _), (from_browser, at_sp)) in SPS.into_iter().zip(&lab.taps) {
        for encrypt in ["encrypt=no", "encrypt=yes"] {
            lab.run("set", &[encrypt]);
            assert_eq!(lab.run("login", &[sp])["attributes"]["uid"], json!(["zmuster"]));
            assert_eq!(posted_response(at_sp).text(), posted_response(from_browser).text());
            let decision = lab.next_decision();
            assert_eq!(
                (&decision["outcome"], &decision["reason"]),
                (&"forwarded".into(), &Value::Null)
            );
            assert!(decision["dropped"].as_str().unwrap().contains("uid:home_only"));
        }
    }
}

/// Shibboleth asks the IdP's attribute authority when an assertion brings no attributes.
#[test]
fn attribute_queries_get_around_the_policy_only_where_they_are_allowed() {
    for (port, choice, uid) in
        [(24000, "blocked", Value::Null), (25000, "direct", json!(["zmuster"]))]
    {
        let keys = format!("attribute_queries: {choice}");
        let options = ["--sps", "shib", "--attribute-query"];
        let lab = Lab::start(port, "enforce", &options, &keys, "{ version: 1, rules: [] }");
        lab.trust_only_attrgate("shib");
        assert_eq!(lab.run("login", &["shib"])["attributes"]["uid"], uid, "{choice}");
        lab.assert_direct_login_fails("shib");
    }
}

/// Such a mirror keeps the IdP's own key for its attribute authority alone.
#[test]
fn only_mellon_takes_the_attribute_authoritys_key_for_a_login() {
    let lab = Lab::start(16000, "enforce", &[], "attribute_queries: direct", RELEASE_ALL);
    let mut open = lab.sps();
    open.retain(|sp| {
        lab.trust_only_attrgate(sp);
        lab.accepts_login(&[sp, "--direct"])
    });
    assert_eq!(open, ["mellon"]);
}

#[test]
fn only_some_sps_accept_a_login_that_is_signed_with_ecdsa() {
    let lab = Lab::start(15000, "enforce", &ALL_SPS, "", RELEASE_ALL);
    std::fs::copy(P256_KEY.key(), lab.path("keys/proxy.key")).unwrap();
    std::fs::copy(P256_KEY.cert(), lab.path("keys/proxy.crt")).unwrap();
    lab.gateway.reload();
    let mut accepting = lab.sps();
    accepting.retain(|sp| {
        lab.trust_only_attrgate(sp);
        let is_accepted = lab.accepts_login(&[sp]);
        assert_eq!(lab.next_decision()["outcome"], "resigned", "{sp}");
        is_accepted
    });
    assert_eq!(accepting, ["shib", "python"]);
}

/// The NameID stays encrypted, so that logout finds the session by the very same name.
#[test]
fn shibboleth_takes_in_clear_what_attrgate_has_decrypted() {
    let lab = Lab::start(4000, "enforce", &["--sps", "shib"], "reencrypt: false", RELEASE_ALL);
    lab.trust_only_attrgate("shib");
    lab.run("set", &["encrypt=yes", "encrypt_nameid=yes"]);
    let session = lab.run("login", &["shib"]);
    assert_eq!(session["attributes"], expected_attributes(&session["name_id"]));

    let (from_browser, at_sp) = &lab.taps[0];
    let is_encrypted = [from_browser, at_sp].map(|tap| {
        let message = posted_response(tap).field("SAMLResponse").unwrap();
        utf8(unbase64(&message)).contains("EncryptedAssertion")
    });
    assert_eq!(is_encrypted, [true, false]);
    let sessions = lab.run("logout", &["shib", "--from-idp"]);
    assert_eq!(sessions, json!({ "sp_session": false, "idp_session": false }));
}

/// This is why a pasted certificate must stand for one IdP only.
#[test]
fn node_saml_believes_any_issuer_under_its_certificate_and_python3_saml_does_not() {
    let lab = Parties::start(14000, &["--sps", "node,python", "--other-idp"]);
    let victim = lab.run("login", &["node", "--direct"]);
    assert!(!lab.accepts_login(&["node", "--direct", "--idp", "other"]));
    for sp in lab.sps() {
        lab.trust(sp, &lab.path("keys/other.crt"));
    }
    let intruder = lab.run("login", &["node", "--direct", "--idp", "other"]);
    assert_eq!(intruder["issuer"], LAB_OTHER_IDP);
    assert_eq!(intruder["name_id"], victim["name_id"]);
    assert!(!lab.accepts_login(&["python", "--direct", "--idp", "other"]));
}

/// The lab's Shibboleth SP runs the stock policy, so a direct login shows what that keeps.
#[test]
fn the_imported_stock_policy_keeps_what_shibboleth_keeps() {
    let lab = Lab::start(26000, "observe", &["--sps", "shib"], "", RELEASE_ALL);
    let at = |name: &str| lab.path(name).to_str().unwrap().to_owned();
    let stock = ["policy", "import", "/etc/shibboleth/attribute-policy.xml"];
    let config = lab.setup.read("attrgate.yaml").replace("elsewhere.example", "example.org");
    let setup = Setup::empty().with("attrgate.yaml", config);

    let edu = |last: u8| format!("urn:oid:1.3.6.1.4.1.5923.1.1.1.{last}");
    let odd_user = |principal_name: &str| {
        json!({
            UID: ["zmuster", "two words"], MAIL: ["no address"], edu(7): ["no URI"], edu(6): [principal_name],
            edu(1): ["STAFF", "employee", "library-walk-in", "affiliate@example.org", "students", "Alum"],
            edu(5): ["staff", "Student", "wizard"],
            "urn:oid:1.3.6.1.4.1.25178.1.2.9": ["example.org", "Example.org", "foreign.example", "a@example.org"],
            edu(9): [
                "Faculty@example.org", "employee@example.org", "wizard@example.org", "student", "@example.org",
                "alum@sub.example.org", "member@example.org@example.org", "staff@example.org.evil.example",
                "affiliate@EXAMPLE.org", "student@",
            ],
        })
    };
    let principal_names =
        ["a b@example.org", "z@foreign.example", "z", "z@y@example.org", "z@Example.org"];
    let users = [None].into_iter().chain(principal_names.map(odd_user).map(Some));

    let mut kept = 0;
    let mut dropped = 0;
    for user in users {
        if let Some(user) = &user {
            std::fs::write(at("idp/user.json"), user.to_string()).unwrap();
        }
        let by_shibboleth = lab.run("login", &["shib"])["attributes"].take();
        let posted = posted_response(&lab.taps[0].0).text();
        for map in [&[][..], &["--attribute-map", &at("shib/attribute-map.xml")]] {
            let imported = setup.run(&[&stock, map].concat()).success();
            std::fs::write(setup.path("policy.yaml"), imported + "on_error: flag\n").unwrap();
            let decision = setup.run_on(&["inspect", "--json", "-"], &posted).json();
            assert_eq!((&decision["external"], &decision["reason"]), (&false.into(), &Value::Null));
            for attribute in items(&decision["attributes"]) {
                let (gone, passing): (Vec<_>, Vec<_>) =
                    items(&attribute["values"]).iter().partition(|value| value["action"] == "drop");
                let mut ours = Vec::from_iter(passing.iter().map(|value| value["value"].as_str()));
                let theirs = by_shibboleth[attribute["short_name"].as_str().unwrap()].as_array();
                let mut theirs = Vec::from_iter(theirs.into_iter().flatten().map(Value::as_str));
                ours.sort_unstable();
                theirs.sort_unstable();
                assert_eq!(ours, theirs, "{}", attribute["short_name"]);
                (kept, dropped) = (kept + ours.len(), dropped + gone.len());
            }
        }
    }
    assert!(kept > 100 && dropped > 100, "{kept} kept and {dropped} dropped");
}
