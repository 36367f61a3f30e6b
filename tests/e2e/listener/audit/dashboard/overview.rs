//! The overview says only what the records show, and leads to them.

use std::collections::BTreeSet;

use serde_json::json;

use crate::listener::audit::campus::*;
use crate::listener::audit::common::{Store, whole_report};
use crate::support::*;

#[test]
fn the_worst_idp_comes_first_and_leads_to_example_logins() {
    let campus = Campus::start(&Store::Sqlite);
    campus.fill();
    // The labels on the axis of the chart have no year, and its heading gives their zone.
    let time_with_no_zone = regex::Regex::new(r"\d{4}-\d\d-\d\d \d\d:\d\d(:\d\d)? [^U]").unwrap();
    for browser in Browser::at_both_widths() {
        browser.open(&campus.url(""));
        let mut titles = BTreeSet::from([browser.title()]);
        assert_eq!(browser.texts("#idps td:first-child b")[..2], ["University 12", "University 1"]);
        browser.assert_shows("#idps tbody tr", "technical@uni12.example");
        browser.click("#idps li a");
        titles.insert(browser.title());
        browser.assert_shows("h1", "on swissEduPersonDateOfBirth, from University 12");
        assert_eq!(browser.texts(".records li").len(), 1);
        browser.click(".records a");
        titles.insert(browser.title());
        browser.assert_shows(".verdicts", "swissEduPersonDateOfBirth Withheld");

        for page in ["?service=wiki", "decisions", "identifiers", "?since=soon"] {
            browser.open(&campus.url(page));
            titles.insert(browser.title());
            let text = browser.text("main");
            assert!(page == "?since=soon" || !time_with_no_zone.is_match(&text), "{text}");
        }
        assert_eq!(titles.len(), 7, "{titles:?}");
    }
}

#[test]
fn a_reload_or_a_rule_of_the_services_does_not_count_against_the_idp() {
    let setup = Campus::setup(&Store::Sqlite, "");
    let admit =
        "admit: [{ id: most, when: { not: { attribute: { name: uid, values: out } } } }]\nrules:";
    let campus = Campus::serve(setup.edit("policy.yaml", "rules:", admit));
    let sound = login("zoe", 1, WIKI_HOST, &[]);
    let faulty = login("zoe", 1, WIKI_HOST, &[(EPPN, &["zoe@uni2.example"])]);
    for request in
        [&sound, &sound, &faulty, &faulty, &login("urs", 1, WIKI_HOST, &[(UID, &["out"])])]
    {
        campus.send(request);
    }
    let report = whole_report(&campus.setup, &[]);
    assert_eq!(report["messages"], json!({ "resigned": 1, "refused": 4 }));
    let idp = &report["idps"][0];
    assert_eq!([&idp["logins"], &idp["logins_with_errors"], &idp["refused"]], [3, 1, 1]);
}

#[test]
fn logins_that_fail_verification_in_observe_are_shown_as_delivered_unjudged() {
    let campus = Campus::serve(Campus::setup(&Store::Sqlite, "junk_per_hour: 2"));
    for _ in 0..3 {
        forgery(1, JOURNALS).send_to(campus.gateway.address);
    }
    forgery(1, WIKI_HOST).send_to(campus.gateway.address);
    wait_until("the junk to be counted", || {
        let counts =
            campus.setup.records(&[]).into_iter().map(|record| record["count"].as_i64().unwrap());
        counts.sum::<i64>() == 4
    });
    for browser in Browser::at_both_widths() {
        browser.open(&campus.url(""));
        browser.assert_shows(".tiles", "Logins judged 0 Delivered unjudged 3");
        browser.click("div:has(> #unjudged) a");
        browser.click(".records li:has(.would_refuse) a");
        browser.assert_shows("h2", "Delivered unjudged signature_missing");
        browser.assert_shows(".advice", "judged none of its attributes");
    }
}

#[test]
fn an_attribute_that_was_never_released_gets_advice_that_fits_the_cause() {
    let campus = Campus::start(&Store::Sqlite);
    let sent: [(&str, &[&str]); 4] = [
        ("swissEduPersonDateOfBirth", &["1987-10-22"]),
        (AFFILIATION, &["member"]),
        ("mobile", &["+41 79 123 4567"]),
        ("sn", &["Muster"]),
    ];
    campus.log_in("zoe", 1, WIKI_HOST, &sent);
    for browser in Browser::at_both_widths() {
        browser.open(&campus.url(""));
        let cells = browser.texts("#never-released tbody th, #never-released td:last-child");
        let keep = "Nothing. The policy tests it, derives from it, or releases it in other cases.";
        assert_eq!(
            Vec::from_iter(cells.chunks(2)),
            [
                ["eduPersonAffiliation", keep],
                ["mobile", keep],
                ["sn", "The IdPs could stop sending it."],
                [
                    "swissEduPersonDateOfBirth",
                    "A rule wants it, but its values are bad. The IdP should mend them."
                ],
            ]
        );
    }
}

#[test]
fn a_removed_service_can_be_chosen_and_a_mistyped_one_is_marked() {
    let campus = Campus::start(&Store::Sqlite);
    campus.log_in("zoe", 1, JOURNALS, &[]);
    campus.setup.clone().configure("name: journals", "name: library");
    campus.gateway.reload();
    for browser in Browser::at_both_widths() {
        browser.open(&campus.url(""));
        for (service, logins) in [("journals", "1"), ("library", "0")] {
            browser.choose(service);
            browser.click("#choices button");
            assert_eq!(browser.text("#logins"), logins);
        }
        browser.open(&campus.url("?service=jurnals"));
        browser.assert_shows("#service-problem", "Did you mean \"journals\"?");
        assert_eq!(
            (browser.texts("select[aria-invalid]").len(), browser.texts("#logins").len()),
            (1, 0)
        );
        // The other browser finds the service among the counts, and not among the records.
        campus.setup.run(&["audit", "migrate"]).success();
    }
}

#[test]
fn the_csv_has_what_the_page_had_however_late_it_is_fetched() {
    let campus = Campus::start(&Store::Sqlite);
    campus.log_in("zoe", 1, WIKI_HOST, &[("sn", &["Muster"])]);
    let page = campus.gateway.admin("/?since=1h").text();
    campus.log_in("urs", 1, WIKI_HOST, &[("sn", &["Muster"])]);
    let link = regex::Regex::new(r#"href="(attributes.csv[^"]*)""#).unwrap();
    let address = link.captures(&page).unwrap()[1].replace("&amp;", "&");
    let csv = campus.gateway.admin(&format!("/{address}")).text();
    let row = csv.lines().last().unwrap();
    assert!(
        row.starts_with("wiki,sn,1,1,0,0,0,0,1,") && row.ends_with("Z,no_rule,stop,false"),
        "{csv}"
    );
}
