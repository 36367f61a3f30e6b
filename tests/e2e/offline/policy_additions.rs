//! `rename_to`, `derive`, `admit`, and agreements that end.

use serde_json::{Value, json};

use crate::support::*;

const SUBJECT_ID: &str = "urn:oasis:names:tc:SAML:attribute:subject-id";
const PAIRWISE_ID: &str = "urn:oasis:names:tc:SAML:attribute:pairwise-id";
const UNIQUE_ID: &str = "urn:oid:2.16.756.1.2.5.1.1.1";
const SECRET: &str = "sixteen bytes or more\n";
const DERIVE: &str = "{ id: pseudonym, derive: [{ attribute: pairwise-id, from: [subject-id, swissEduPersonUniqueID] }] }";

type Sent<'a> = &'a [(&'a str, &'a [&'a str])];

fn with_rules(rules: &str) -> Setup {
    let setup = Setup::new().with_top_key("pairwise_secret: secret").with("secret", SECRET);
    setup.with_policy(&format!("rules: [{rules}]"))
}

fn judge(setup: &Setup, sent: Sent<'_>) -> Inspected {
    setup.inspect(&Saml::login_of(sent).sign("Assertion"))
}

fn delivered(setup: &Setup, sent: Sent<'_>) -> Attributes {
    attributes_in(&judge(setup, sent).accepted().xml)
}

fn pairwise_id(setup: &Setup, sent: Sent<'_>) -> Option<String> {
    let [only] = delivered(setup, sent).remove(PAIRWISE_ID)?.try_into().unwrap();
    Some(only)
}

fn first_value(decision: &Value) -> &Value {
    &decision["attributes"][0]["values"][0]
}

#[test]
fn a_renamed_value_keeps_all_but_its_name() {
    let names = r#"[email, { name: "a&b <c>", name_format: basic, friendly_name: Address }]"#;
    let setup = with_rules(&format!(
        "{{ id: saas, release: [{{ attribute: mail, rename_to: {names} }}] }}"
    ));
    let login = Saml::login_of(&[(MAIL, &["zoe@example.org", "no address"])])
        .set("saml:Attribute", "NameFormat", Some("urn:example:format"))
        .set("saml:Attribute", "FriendlyName", Some("mail"));
    let Inspected { xml, decision, .. } = setup.inspect(&login.sign("Assertion")).accepted();

    assert_eq!(
        attributes_in(&xml),
        attributes(&[("email", &["zoe@example.org"]), ("a&b <c>", &["zoe@example.org"])])
    );
    assert_eq!(
        xml_attributes(&xml, "Attribute", "NameFormat"),
        ["urn:example:format", "urn:oasis:names:tc:SAML:2.0:attrname-format:basic"]
    );
    assert_eq!(xml_attributes(&xml, "Attribute", "FriendlyName"), ["mail", "Address"]);
    assert_eq!(first_value(&decision)["renamed_to"], json!(["email", "a&b <c>"]));
    assert!(xmlsec1_verifies(&xml, "Assertion", GATE_KEY) && schema_errors(&xml).is_empty());
}

#[test]
fn what_the_idp_sent_under_a_new_name_does_not_pass_even_if_nothing_is_renamed() {
    let setup = with_rules(
        "{ id: all, release: '*' }, { id: saas, release: [{ attribute: mail, rename_to: email }] }",
    );
    let inspected =
        judge(&setup, &[("EMAIL", &["admin@example.com"]), (MAIL, &["zoe@example.org"])]);
    assert_eq!(
        attributes_in(&inspected.xml),
        attributes(&[(MAIL, &["zoe@example.org"]), ("email", &["zoe@example.org"])])
    );
    assert_eq!(verdict(&inspected.decision, "admin@example.com"), "drop by all: replaced");
    assert_eq!(verdict(&inspected.decision, "zoe@example.org"), "release by saas");
    assert_eq!(delivered(&setup, &[("email", &["admin@example.com"])]), attributes(&[]));

    let for_staff = with_rules(
        "{ id: all, release: '*' }, { id: saas, when: { attribute: sn }, release: [{ attribute: mail, rename_to: email }] }",
    );
    assert_eq!(delivered(&for_staff, &[("email", &["admin@example.com"])]), attributes(&[]));

    let for_another_idp = with_rules(&format!(
        "{{ id: all, release: '*' }}, {{ id: saas, when: {{ not: {{ issuer: '{IDP}' }} }}, release: [{{ attribute: mail, rename_to: email }}] }}"
    ));
    let own_email: Sent<'_> = &[("email", &["zoe@example.org"])];
    assert_eq!(delivered(&for_another_idp, own_email), attributes(own_email));

    let disguised = Saml::login_of(&[("urn:example:note", &["x"])]).set(
        "saml:Attribute",
        "FriendlyName",
        Some("email"),
    );
    assert!(!setup.inspect(&disguised.sign("Assertion")).accepted().xml.contains("email"));
}

#[test]
fn a_new_name_gets_no_value_past_a_restriction_or_a_denial() {
    let rename = "{ id: a, release: [{ attribute: [uid, sn, userPassword], rename_to: login }] }";
    let sent: Sent<'_> =
        &[(UID, &["zmuster"]), ("sn", &["Muster"]), ("userPassword", &["c2VjcmV0"])];
    assert_eq!(
        delivered(&with_rules(&format!("{rename}, {{ id: b, deny: sn }}")), sent),
        attributes(&[])
    );

    let agreed = with_rules(&format!("{rename}, {{ id: b, release: uid, agreement: DPA }}"));
    assert_eq!(
        delivered(&agreed, sent),
        attributes(&[(UID, &["zmuster"]), ("login", &["Muster"])])
    );
}

#[test]
fn values_that_share_a_new_name_are_joined_and_stay_encrypted() {
    let setup = with_rules("{ id: a, release: [{ attribute: [cn, sn], rename_to: name }] }");
    assert_eq!(
        delivered(&setup, &[("cn", &["Zoe", "Ann"]), ("sn", &["Ann"])]),
        attributes(&[("name", &["Zoe", "Ann"])])
    );

    let login =
        Saml::login_of(&[("sn", &["Muster"])]).encrypt_with("Attribute", AES128_GCM, OAEP, SP_KEY);
    let xml = setup.inspect(&login.sign("Assertion")).accepted().xml;
    assert!(!xml.contains("Muster"));
    assert_eq!(attributes_in(&xmlsec1_decrypt(&xml, SP_KEY)), attributes(&[("name", &["Muster"])]));
}

#[test]
fn a_derived_id_follows_the_recipe_in_the_manual_and_replaces_the_idps() {
    let setup = with_rules(&format!(
        "{DERIVE}, {{ id: all, release: '*' }}, {{ id: global, deny: subject-id }}"
    ));
    let inspected =
        judge(&setup, &[(PAIRWISE_ID, &["own@example.org"]), (SUBJECT_ID, &["zoe1@example.org"])]);
    let input = [IDP, SP, "subject-id", "zoe1@example.org"].join("\0");
    let hash = openssl(&["dgst", "-sha256", "-binary", "-hmac", SECRET.trim()], input);
    let encoded = succeed(std::process::Command::new("base32").arg(temporary(&hash[..20]).path()));
    let expected = format!("{}@example.org", utf8(encoded).trim().to_lowercase());

    assert_eq!(attributes_in(&inspected.xml), attributes(&[(PAIRWISE_ID, &[&expected])]));
    assert_eq!(verdict(&inspected.decision, "own@example.org"), "drop by all: replaced");
    assert_eq!(verdict(&inspected.decision, &expected), "release by pseudonym");
    assert_eq!(inspected.decision["attributes"][2]["derived_from"], "subject-id");
    assert_eq!(xml_attributes(&inspected.xml, "Attribute", "FriendlyName"), ["pairwise-id"]);
    assert_eq!(
        xml_attributes(&inspected.xml, "Attribute", "NameFormat"),
        ["urn:oasis:names:tc:SAML:2.0:attrname-format:uri"]
    );
    assert_eq!(pairwise_id(&setup, &[(PAIRWISE_ID, &["own@example.org"])]), None);
}

#[test]
fn a_derived_id_is_the_same_for_one_person_and_service_and_differs_otherwise() {
    let setup = with_rules(DERIVE);
    let zoe: Sent<'_> = &[(SUBJECT_ID, &["zoe1@example.org"])];
    let known = pairwise_id(&setup, zoe).unwrap();
    let same: [Sent<'_>; 4] = [
        &[(SUBJECT_ID, &["ZOE1@example.org"])],
        &[(SUBJECT_ID, &["\n zoe1@example.org\n"])],
        &[(UNIQUE_ID, &["zoe1@example.org"])],
        &[(SUBJECT_ID, &["eve1@other.example"]), (UNIQUE_ID, &["zoe1@example.org"])],
    ];
    for sent in same {
        assert_eq!(pairwise_id(&setup, sent).as_ref(), Some(&known), "{sent:?}");
    }
    for saved in as_people_save(&SECRET.replace('\n', " \n \n")) {
        assert_eq!(pairwise_id(&setup.clone().with("secret", saved), zoe).as_ref(), Some(&known));
    }

    assert_ne!(pairwise_id(&setup, &[(SUBJECT_ID, &["zoe2@example.org"])]).unwrap(), known);
    let elsewhere = with_rules(DERIVE).with("sp.xml", sp_metadata(PAYROLL, ACS, SLO));
    let login = Saml::login_of(zoe).for_sp(PAYROLL, ACS).sign("Assertion");
    assert_ne!(attributes_in(&elsewhere.inspect(&login).xml)[PAIRWISE_ID], [known.as_str()]);
    assert_ne!(
        pairwise_id(&with_rules(DERIVE).with("secret", "another secret altogether"), zoe).unwrap(),
        known
    );
}

#[test]
fn a_derived_id_meets_a_requirement_unless_it_is_denied() {
    let reason_with = |rules: &str| {
        let policy = format!("require: [pairwise-id]\nrules: [{rules}]");
        let setup = with_rules(DERIVE).with_policy(&policy);
        judge(&setup, &[(SUBJECT_ID, &["zoe1@example.org"])]).decision["reason"].clone()
    };
    assert_eq!(reason_with(DERIVE), Value::Null);
    let denied =
        format!("{DERIVE}, {{ id: no, when: {{ attribute: subject-id }}, deny: pairwise-id }}");
    assert_eq!(reason_with(&denied), "required_attribute");
}

#[test]
fn nothing_is_derived_from_a_value_that_could_be_someone_elses() {
    let setup =
        with_rules("{ id: a, derive: [{ attribute: pairwise-id, from: [subject-id, mail] }] }");
    let doubtful: [Sent<'_>; 6] = [
        &[(SUBJECT_ID, &["zoe 1@example.org"])],
        &[(MAIL, &["zoe@example.org", "eve@example.org"])],
        &[(SUBJECT_ID, &["zoe1@other.example"])],
        &[(SUBJECT_ID, &["zoe1@example.org", "eve1@example.org"])],
        &[(SUBJECT_ID, &[""])],
        &[(MAIL, &["zoe@other.example"])],
    ];
    for sent in doubtful {
        assert_eq!(pairwise_id(&setup, sent), None, "{sent:?}");
    }
    let unscoped = with_rules(
        "{ id: a, derive: [{ attribute: pairwise-id, from: mail, algorithm: shibboleth-unscoped, scope: example.org }] }",
    );
    assert_eq!(pairwise_id(&unscoped, &[(MAIL, &["zoe@students.example.org"])]), None);
    let private: Sent<'_> =
        &[(SUBJECT_ID, &["zoe1@example.org"]), ("schacUserPrivateAttribute", &["pairwise-id"])];
    assert_eq!(pairwise_id(&setup, private), None);
    let denied = with_rules(&format!("{DERIVE}, {{ id: no, deny: pairwise-id }}"));
    assert_eq!(pairwise_id(&denied, &[(SUBJECT_ID, &["zoe1@example.org"])]), None);
}

/// The salt, the source, the SP and the result are those of Shibboleth IdP's own test.
#[test]
fn shibboleths_algorithm_gives_the_id_that_shibboleth_gives() {
    const THEIR_SP: &str = "https://sp.example.org/sp";
    let salt = format!("base64:{}\n", base64(Vec::from_iter(0..16)));
    for (algorithm, source) in
        [("shibboleth", "at1-Data"), ("shibboleth-unscoped", "at1-Data@example.org")]
    {
        let rule = format!(
            "{{ id: a, derive: [{{ attribute: pairwise-id, from: 'urn:example:id', algorithm: {algorithm}, scope: example.org }}] }}"
        );
        let setup =
            with_rules(&rule).with("secret", &salt).with("sp.xml", sp_metadata(THEIR_SP, ACS, SLO));
        let login = Saml::login_of(&[("urn:example:id", &[source])]).for_sp(THEIR_SP, ACS);
        let xml = setup.inspect(&login.sign("Assertion")).accepted().xml;
        assert_eq!(
            attributes_in(&xml)[PAIRWISE_ID],
            ["KZPLH2FO6SELOOAC4BUDLZXZ6Q4PLLDM@example.org"]
        );
    }
}

#[test]
fn a_policy_that_derives_needs_a_secret_that_is_long_enough() {
    let without = Setup::new().with_policy(&format!("rules: [{DERIVE}]"));
    let too_short = with_rules(DERIVE).with("secret", "hunter2\n");
    for (setup, cause) in [(without, "pairwise_secret"), (too_short.clone(), "fewer than 16 bytes")]
    {
        let run = setup.run(&["check"]);
        assert!(
            run.code == 2 && run.err.contains(cause) && !run.err.contains("hunter2"),
            "{}",
            run.err
        );
    }
    too_short.run(&["check", "--no-keys"]).success();
}

#[test]
fn only_a_sound_value_admits_anyone() {
    const SCOPED: &str = "urn:oid:1.3.6.1.4.1.5923.1.1.1.9";
    let setup = Setup::new().with_policy(
        "rules: [{ id: a, release: mail }]
admit:
  - { id: staff, when: { attribute: { name: eduPersonScopedAffiliation, local: staff } } }
  - { id: guests, when: { attribute: { name: mail, values: guest@example.org } } }",
    );
    let admitted_by = |sent| judge(&setup, sent).accepted().decision["admitted_by"].take();
    assert_eq!(admitted_by(&[(SCOPED, &["member@example.org", "staff@example.org"])]), "staff");
    assert_eq!(admitted_by(&[(MAIL, &["guest@example.org"])]), "guests");
    for value in ["student@example.org", "staff@other.example", "staff"] {
        assert_eq!(
            judge(&setup, &[(SCOPED, &["member@example.org", value])]).reason(),
            "not_admitted",
            "{value}"
        );
    }
    let without_attributes = Saml::login().replace_element("saml:AttributeStatement", "");
    assert_eq!(setup.inspect(&without_attributes.sign("Assertion")).reason(), "not_admitted");
    setup.inspect(&Saml::logout_request().sign("LogoutRequest")).accepted();
}

#[test]
fn a_verdict_names_the_agreement_of_the_rule_that_it_names() {
    let setup = with_rules(
        "{ id: all, release: '*', agreement: DPA-1 }, { id: named, release: mail, agreement: DPA-2 }",
    );
    let decision = judge(&setup, &[(MAIL, &["zoe@example.org"])]).decision;
    assert_eq!(verdict(&decision, "zoe@example.org"), "release by named");
    assert_eq!(first_value(&decision)["agreement"], "DPA-2");
}

#[test]
fn an_agreement_holds_to_the_end_of_its_last_day_in_utc() {
    let setup = with_rules(
        "{ id: payroll, release: [uid, mail], agreement: { reference: DPA-14, until: 2031-06-30 } }",
    );
    let cases = "policy: policy.yaml
defaults: { attributes: { uid: zmuster, mail: zoe@example.org } }
cases:
  - { name: last second, at: '2031-06-30T23:59:59Z', expect: { released: { uid: zmuster, mail: zoe@example.org }, agreements: { uid: DPA-14, mail: DPA-14 } } }
  - { name: next day, at: '2031-07-01T00:00:00Z', expect: { released: { mail: zoe@example.org }, findings: { uid: home_only }, agreements: { mail: [] } } }";
    setup.clone().with("a.test.yaml", cases).run(&["policy", "test", "a.test.yaml"]).success();

    let warning_at = |time| {
        let report = setup.run(&["check", "--json", "--at", time]).json();
        let mut problems = items(&report["problems"]).iter();
        problems
            .find(|problem| problem["code"] == "agreement_expiry")
            .map(|problem| problem["message"].to_string())
    };
    assert_eq!(warning_at("2031-05-31T23:00:00Z"), None);
    assert!(warning_at("2031-06-01T01:00:00Z").unwrap().contains("ends on 2031-06-30"));
    assert!(warning_at("2031-07-01T01:00:00Z").unwrap().contains("ended on 2031-06-30"));
}

#[test]
fn mistakes_are_errors_and_doubtful_rules_are_warnings() {
    let policies = [
        ("rules: [{ id: a, release: [{ attribute: '*', rename_to: x }] }]", "cannot be renamed"),
        ("rules: [{ id: a, deny: [{ attribute: sn, rename_to: x }] }]", "unknown key `rename_to`"),
        ("rules: [{ id: a, release: [{ attribute: sn, rename_to: ' x' }] }]", "not a name"),
        ("rules: [{ id: a, derive: [{ attribute: uid, from: subject-id }] }]", "only pairwise-id"),
        (
            "rules: [{ id: a, derive: [{ attribute: pairwise-id, from: userPassword }] }]",
            "credential",
        ),
        (
            "rules: [{ id: a, release: uid, agreement: { reference: x, until: 30.6.2031 } }]",
            "not a day",
        ),
        ("rules: []\nadmit: [{ id: a }]", "`when`"),
        (
            "rules: [{ id: a, derive: [{ attribute: pairwise-id, from: [subject-id, eduPersonUniqueId], algorithm: shibboleth }] }]",
            "two people",
        ),
        (
            "rules: [{ id: a, derive: [{ attribute: pairwise-id, from: uid }] }]",
            "[unscoped_source]",
        ),
        (
            "rules: [{ id: a, release: [{ attribute: mail, rename_to: eduPersonPrincipalName }] }]",
            "[renamed_to_identifier]",
        ),
        (
            "rules: []\nadmit: [{ id: a, when: { service: 'https://elsewhere.example/' } }]",
            "[nobody_admitted]",
        ),
    ];
    for (policy, expected) in policies {
        let run = with_rules("").with_policy(policy).run(&["check"]);
        assert!(run.err.contains(expected), "{policy}: {}", run.err);
        assert_eq!(run.code == 0, expected.starts_with('['), "{policy}");
    }
    let for_one_sp = Setup::outbound()
        .with_policy(&format!("rules: []\nadmit: [{{ id: a, when: {{ service: '{SP}' }} }}]"));
    assert!(for_one_sp.run(&["check"]).err.contains("[nobody_admitted]"));
}

#[test]
fn inspect_and_reach_say_in_words_what_is_renamed_derived_and_agreed() {
    let setup = with_rules(&format!(
        "{DERIVE}, {{ id: payroll, release: [{{ attribute: uid, rename_to: login }}], agreement: {{ reference: DPA-14, until: 2099-06-30 }} }}"
    ));
    let login = Saml::login_of(&[(UID, &["zmuster"]), (SUBJECT_ID, &["zoe1@example.org"])])
        .sign("Assertion");
    let printed = setup.run_on(&["inspect", "-"], login.0).success();
    assert!(printed.contains(r#"releases it as login, under the agreement "DPA-14""#), "{printed}");
    assert!(printed.contains("pairwise-id (derived from subject-id)"), "{printed}");

    let reach = |attribute| {
        setup.run(&[
            "policy",
            "reach",
            attribute,
            "--policy",
            "policy.yaml",
            "--metadata",
            "sp.xml",
        ])
    };
    assert!(
        reach("uid").success().contains("always, as login, under an agreement until 2099-06-30")
    );
    assert!(
        reach("pairwise-id")
            .success()
            .contains("derived from subject-id or swissEduPersonUniqueID")
    );
    assert!(reach("subject-id").success().starts_with("0 of 1 SP"));
    assert!(reach("login").err.contains("only a new name"));
    setup.clone().edit("policy.yaml", "2099", "2020");
    assert!(!reach("uid").success().contains("under an agreement"));
    setup.clone().edit(
        "policy.yaml",
        "rules:",
        "admit: { id: x, when: { service: 'urn:other' } }\nrules:",
    );
    assert!(reach("uid").success().starts_with("0 of 1 SP"));
}
