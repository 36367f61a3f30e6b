//! What several services name is read once, and still means for each what it would mean alone.

use std::mem::MaybeUninit;

use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};

use crate::fixtures::services::{codes_of, problems};
use crate::support::*;

const NAMES: [&str; 3] = ["blog", "shop", "library"];

fn entity_id(name: &str) -> String {
    SP.replace("sp.example.com", &format!("{name}.example.com"))
}

/// Returns three more services. `keys` are theirs, with `NAME` for each one's name.
fn with_services(keys: &str) -> Setup {
    let metadata = NAMES.map(|name| {
        sp_metadata(SP, ACS, SLO).replace("sp.example.com", &format!("{name}.example.com"))
    });
    let entries = NAMES.map(|name| {
        format!(
            "  - {{ name: {name}, entity_id: '{}', identity_providers: any, decryption_keys: '{}', {} }}\n",
            entity_id(name),
            SP_KEY.key(),
            keys.replace("NAME", name)
        )
    });
    let setup = Setup::new().with_service_key("identity_providers: any");
    let setup = setup.configure("services:\n", &format!("services:\n{}", entries.concat()));
    setup.with("sps.xml", aggregate(&metadata))
}

/// Runs `check`, and returns how often it has opened this file.
fn times_opened(setup: &Setup, file: &str) -> usize {
    let watcher = inotify::init(CreateFlags::NONBLOCK | CreateFlags::CLOEXEC).unwrap();
    // Two events of one kind in a row would be merged, so the closing is watched too.
    inotify::add_watch(&watcher, setup.path(file), WatchFlags::OPEN | WatchFlags::CLOSE_NOWRITE)
        .unwrap();
    setup.run(&["check"]).success();
    let mut buffer = [MaybeUninit::uninit(); 4096];
    let mut events = inotify::Reader::new(&watcher, &mut buffer);
    let mut count = 0;
    while let Ok(event) = events.next() {
        count += usize::from(event.events().contains(ReadFlags::OPEN));
    }
    count
}

#[test]
fn metadata_policies_and_authorities_that_services_share_are_read_once() {
    let keys = "metadata: sps.xml, policy: NAME.yaml, upstream: 'https://localhost:9', upstream_ca: ca.pem";
    let mut setup =
        with_services(keys).with("ca.pem", std::fs::read(LOCALHOST_KEY.cert()).unwrap());
    for name in NAMES {
        setup = setup.with(&format!("{name}.yaml"), "version: 1\ninclude: ./policy.yaml\n");
    }
    for file in ["sps.xml", "policy.yaml", "ca.pem"] {
        assert_eq!(times_opened(&setup, file), 1, "{file}");
    }

    let everyone = aggregate(&[setup.read("idps.xml"), setup.read("sps.xml")]);
    let config = setup.read("attrgate.yaml").replace("sps.xml", "idps.xml");
    let setup = setup.with("idps.xml", everyone).with("attrgate.yaml", config);
    assert_eq!(times_opened(&setup, "idps.xml"), 1);
}

#[test]
fn a_shared_policy_is_checked_against_each_of_its_services() {
    let setup =
        with_services("metadata: sps.xml, policy: policy.yaml, upstream: 'http://127.0.0.1:9'");
    let [blog, shop, library] = NAMES.map(entity_id);
    let setup = setup.with_policy(&format!(
        "admit: [{{ id: known, when: {{ service: ['{SP}', '{blog}', '{library}'] }} }}]
rules: [{{ id: mail, when: {{ service: '{library}/' }}, release: mail }}]"
    ));
    let found = problems(&setup);
    assert_eq!(codes_of(&found), ["nobody_admitted", "near_miss"]);
    assert!(found[0]["message"].as_str().unwrap().contains(&shop));
}

#[test]
fn a_link_to_a_shared_policy_includes_what_lies_beside_the_link() {
    let setup = with_services(
        "metadata: sps.xml, policy: NAME/policy.yaml, upstream: 'http://127.0.0.1:9'",
    );
    let mut setup = setup.with("shared.yaml", "version: 1\ninclude: local.yaml\n");
    for (rules, name) in (1..).zip(NAMES) {
        std::fs::create_dir(setup.path(name)).unwrap();
        let link = setup.path(&format!("{name}/policy.yaml"));
        std::os::unix::fs::symlink("../shared.yaml", link).unwrap();
        let list = String::from_iter((0..rules).map(|n| format!("{{ id: r{n}, release: mail }},")));
        setup = setup.with(&format!("{name}/local.yaml"), format!("version: 1\nrules: [{list}]\n"));
    }
    let summary = setup.run(&["check"]).success();
    for line in ["blog: enforce, 1 rule,", "shop: enforce, 2 rules,", "library: enforce, 3 rules,"]
    {
        assert!(summary.contains(line), "{summary}");
    }
}

/// The cases run one after another on one policy, with the same entity IDs.
#[test]
fn among_many_rules_those_that_hold_follow_each_change_of_the_metadata() {
    let rules = (0..20).map(|n| {
        format!(
            "  - {{ id: idle{n}, when: {{ service: {{ matches: 'urn:{n}:.*' }} }}, release: cn }}\n"
        )
    });
    let policy = format!(
        "rules:
  - {{ id: open, when: {{ service_category: 'urn:example:open' }}, release: mail }}
  - {{ id: closed, when: {{ not: {{ issuer_category: 'urn:example:member' }} }}, deny: mail }}
{}",
        String::from_iter(rules)
    );
    let case = |name: &str, service: &str, issuer: &str, released: &str| {
        format!(
            "  - name: {name}
    service: {{ entity_id: '{SP}', categories: [{service}] }}
    issuer: {{ entity_id: '{IDP}', categories: [{issuer}] }}
    attributes: {{ mail: zoe@example.org }}
    expect: {{ released: {{ {released} }} }}\n"
        )
    };
    let cases = [
        case("neither", "", "", ""),
        case("both", "'urn:example:open'", "'urn:example:member'", "mail: zoe@example.org"),
        case("only the service", "'urn:example:open'", "", ""),
        case("only the IdP", "", "'urn:example:member'", ""),
        case("both again", "'urn:example:open'", "'urn:example:member'", "mail: zoe@example.org"),
    ];
    let setup = Setup::empty().with_policy(&policy);
    let setup = setup.with("policy.test.yaml", format!("cases:\n{}", cases.concat()));
    let printed = setup.run(&["policy", "test", "policy.test.yaml"]).success();
    assert!(printed.contains("5 "), "{printed}");
}
