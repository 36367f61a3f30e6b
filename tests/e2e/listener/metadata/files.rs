//! attrgate picks up changes to metadata files and folders while it runs.

use super::common::valid_for;
use crate::fixtures::metadata::{assert_check_fails, idp_with, trusting_federation, with_source};
use crate::support::*;

#[test]
fn a_changed_file_is_picked_up_and_a_broken_one_is_not() {
    let proxy = trusting_federation("metadata: idps.xml, refresh: 1")
        .with("idps.xml", signed_feed(&[idp_with(IDP_KEY)], &valid_for(900)))
        .serve();
    let old = proxy.setup.read("idps.xml");
    let new = signed_feed(&[idp_with(STRANGER_KEY)], &valid_for(9000));
    proxy.setup.replace("idps.xml", &new[..900]);
    proxy.await_failed_refresh("XML line");
    assert_eq!(proxy.fate_of_login_by(IDP_KEY), "accepted");

    proxy.setup.replace("idps.xml", &new);
    proxy.gateway.next_event("metadata refreshed");
    proxy.setup.replace("idps.xml", &old);
    proxy.await_failed_refresh("older than the one in use");
    signal("HUP", proxy.gateway.process_id());
    proxy.gateway.next_event("not reloaded; the old configuration stays in force");
    assert_eq!(
        [IDP_KEY, STRANGER_KEY].map(|key| proxy.fate_of_login_by(key)),
        ["signature_invalid", "accepted"]
    );
}

#[test]
fn a_folder_is_its_xml_files_by_name() {
    let setup = with_source("metadata: idps, refresh: 1");
    std::fs::create_dir(setup.path("idps")).unwrap();
    assert_check_fails(&setup, "has no identity provider");
    assert_check_fails(&setup, "no file that ends in .xml");
    let setup = setup
        .with("idps/b.XML", idp_with(IDP_KEY))
        .with("idps/c.xml", idp_with(STRANGER_KEY))
        .with("idps/d.xml", "<broken");
    let setup = setup
        .with("idps/.a.xml", idp_with(STRANGER_KEY))
        .with("idps/a.xml.bak", idp_with(STRANGER_KEY));
    let run = setup.run(&["check"]);
    assert!(
        run.code == 0
            && run.err.contains("d.xml: XML line 1")
            && run.err.contains("is in several files"),
        "{}",
        run.err
    );

    let proxy = setup.serve();
    assert_eq!(proxy.fate_of_login_by(IDP_KEY), "accepted");
    proxy.setup.replace("idps/a.xml", idp_with(OTHER_IDP_KEY));
    proxy.gateway.next_event("metadata refreshed");
    assert_eq!(proxy.fate_of_login_by(OTHER_IDP_KEY), "accepted");
    proxy.setup.replace("idps/a.xml", "<half");
    signal("HUP", proxy.gateway.process_id());
    proxy.gateway.next_event("not reloaded; the old configuration stays in force");
    assert_eq!(proxy.fate_of_login_by(OTHER_IDP_KEY), "accepted");
    ["a.xml", "b.XML", "c.xml"]
        .iter()
        .for_each(|name| std::fs::remove_file(proxy.setup.path("idps").join(name)).unwrap());
    eventually("the IdP to go", || {
        (proxy.fate_of_login_by(IDP_KEY) == "issuer_unknown").then_some(())
    });
}
