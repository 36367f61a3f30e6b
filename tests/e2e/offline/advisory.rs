//! Advisory findings are reported in a login, but take nothing away unless a policy names them.

use crate::fixtures::services::{codes_of, problems};
use crate::support::*;

const EDU_ID: &str = "9e8b33c6-1c8d-46ac-a97f-90805d0e3f70";

/// Each attribute with a value, and with the finding that the others give it.
const LOGIN: [(&str, &str, &str); 19] = [
    ("givenName", "Aino", ""),
    ("sn", "Virtanen", ""),
    ("schacGender", "1", ""),
    ("schacYearOfBirth", "1988", ""),
    ("funetEduPersonPrimaryStudyStart", "20240801", ""),
    ("swissEduPersonHomeOrganization", "example.org", ""),
    ("swissEduIDAssuranceLevel", "mail:https://eduid.ch/def/loa1", ""),
    ("swissEduIDAssuranceLevel", "mail:https://eduid.ch/def/loa2", "assurance_mismatch"),
    ("eduPersonUniqueId", "avirtanen@example.org", "not_opaque"),
    ("eduPersonPrincipalNamePrior", "aino@other.example", "prior_scope"),
    ("nationalIdentificationNumber", "140388-8729", "gender_mismatch"),
    ("schacDateOfBirth", "19880314", ""),
    ("swissEduPersonDateOfBirth", "29880314", "future_date"),
    ("funetEduPersonPrimaryStudyToEnd", "20230801", "date_order"),
    ("displayName", "A. Virtanen", "given_name_mismatch"),
    ("funetEduPersonFullName", "Aino Maria", "full_name_mismatch"),
    ("schacPersonalUniqueID", "urn:schac:personalUniqueID:se:NIN:1", ""),
    ("pairwise-id", "virtanen1@example.org", "not_opaque"),
    ("swissEduID", EDU_ID, "internal_only"),
];

fn haka_with(settings: &str) -> Setup {
    let policy = format!("{settings}\nrules: [{{ id: all, release: '*' }}]");
    Setup::new().configure("switchaai", "haka").with_policy(&policy)
}

#[test]
fn the_strictest_policy_delivers_them_unless_an_override_names_the_code() {
    let sent = LOGIN.map(|(name, value, _)| attribute(name, &[value])).concat();
    let login = Saml::login_with(&sent).sign("Assertion");
    let by_issuer = format!("overrides: [{{ id: strict, issuer: '{IDP}', action: refuse }}]");
    let strictest = haka_with(&format!("on_error: refuse\non_warning: refuse\n{by_issuer}"));
    let inspected = strictest.inspect(&login).accepted();
    assert_eq!(texts(&inspected.xml, "AttributeValue").len(), LOGIN.len());
    for (_, value, code) in LOGIN {
        let expected =
            if code.is_empty() { "release by all".into() } else { format!("flag by all: {code}") };
        assert_eq!(verdict(&inspected.decision, value), expected, "{value}");
    }

    let naming = haka_with("overrides: [{ id: opaque, finding: not_opaque, action: drop }]");
    let decision = naming.inspect(&login).accepted().decision;
    assert_eq!(verdict(&decision, "avirtanen@example.org"), "drop by all: not_opaque");
}

#[test]
fn the_edu_id_is_flagged_only_if_a_wildcard_has_released_it() {
    let login = Saml::login_of(&[("swissEduID", &[EDU_ID])]).sign("Assertion");
    for (rules, expected) in [
        ("{ id: named, release: swissEduID }", "release by named"),
        ("{ id: all, release: '*' }, { id: no, deny: swissEduID }", "drop by no"),
    ] {
        let setup = Setup::new().with_policy(&format!("rules: [{rules}]"));
        assert_eq!(verdict(&setup.inspect(&login).decision, EDU_ID), expected);
    }
}

#[test]
fn a_policy_test_needs_to_expect_one_only_if_it_wants_to() {
    let cases = format!(
        "cases:
  - name: written before the check
    attributes: {{ mail: zmuster@example.org, eduPersonUniqueId: zmuster@example.org }}
    expect: {{ findings: {{ eduPersonUniqueId: [] }} }}
  - name: expecting it
    attributes: {{ mail: zmuster@example.org, eduPersonUniqueId: zmuster@example.org }}
    expect: {{ findings: {{ eduPersonUniqueId: not_opaque }} }}
  - name: expecting it in vain, since an internal service may get it
    external: false
    attributes: {{ swissEduID: {EDU_ID} }}
    expect: {{ findings: {{ swissEduID: internal_only }} }}"
    );
    let run = haka_with("").with("policy.test.yaml", cases).run(&["policy", "test", "policy.yaml"]);
    let output = format!("{}{}", run.out, run.err);
    assert!(run.code == 1 && output.contains("in vain"), "{output}");
    assert!(output.contains("2 passed") && output.contains("1 failed"), "{output}");
}

#[test]
fn check_warns_of_each_wildcard_that_can_send_the_edu_id_outside() {
    let warned_rules = |setup: Setup, rules: &str| -> Vec<String> {
        let found = problems(&setup.with_policy(&format!("rules: [{rules}]")));
        let warnings =
            found.iter().zip(codes_of(&found)).filter(|(_, code)| *code == "internal_only");
        let rule = |message: &str| message.split('`').nth(1).unwrap().to_owned();
        warnings.map(|(warning, _)| rule(warning["message"].as_str().unwrap())).collect()
    };
    let rules = "{ id: all, release: '*' },
        { id: excepted, release: [{ attribute: '*', except: swissEduID }] },
        { id: inside, when: { external: false }, release: '*' },
        { id: denied, when: { attribute: sn }, release: '*', deny: swissEduID },
        { id: unrequested, release: [{ attribute: '*', requested: required }] },
        { id: staff, when: { attribute: { name: eduPersonAffiliation, values: staff } }, release: '*' }";
    assert_eq!(warned_rules(Setup::new(), rules), ["all", "staff"]);
    assert_eq!(warned_rules(Setup::outbound(), rules), ["all", "staff"]);

    let kept_inside =
        format!("{rules}, {{ id: no, when: {{ external: true }}, deny: swissEduID }}");
    assert_eq!(warned_rules(Setup::outbound(), &kept_inside), [""; 0]);
    let only_own_idp = Setup::new()
        .configure("[example.com]", "[example.org]")
        .with_service_key(&format!("identity_providers: ['{IDP}']"));
    assert_eq!(warned_rules(only_own_idp, rules), [""; 0]);
}
