//! A `mirror_file` holds up no login, and is written only when it would change.

use std::os::unix::fs::MetadataExt;

use crate::support::*;

const WRITTEN: &str = "mirror file written";

#[test]
fn a_file_is_written_again_only_if_it_is_no_longer_the_mirror() {
    let setup = Setup::new().with_service_key("mirror_file: mirror.xml");
    let writes_at_start = || {
        let gateway = Gateway::start(&setup);
        // A shutdown waits for the file that is being written.
        gateway.stop().matches(WRITTEN).count()
    };
    assert_eq!(writes_at_start(), 1);
    let first = setup.read("mirror.xml");
    let inode = || setup.path("mirror.xml").metadata().unwrap().ino();
    let first_inode = inode();
    assert_eq!((writes_at_start(), inode()), (0, first_inode));

    setup.replace("mirror.xml", "an operator's own");
    assert_eq!((writes_at_start(), setup.read("mirror.xml")), (1, first));

    let changes = [
        ("idps.xml", ">other.example<".to_owned(), ">another.example<".to_owned()),
        ("attrgate.yaml", "mode: enforce".into(), "mode: enforce\n    change_over: true".into()),
        ("attrgate.yaml", "change_over: true".into(), "attribute_queries: direct".into()),
        (
            "attrgate.yaml",
            "services:".into(),
            format!(
                "mirror_signing: {{ key: '{}', cert: '{}' }}\nservices:",
                P256_KEY.key(),
                P256_KEY.cert()
            ),
        ),
    ];
    for (file, old, new) in changes {
        setup.clone().edit(file, &old, &new);
        assert_eq!(writes_at_start(), 1, "{new}");
    }
}

/// Writing to a named pipe waits until someone reads it.
#[test]
fn logins_are_served_while_a_file_is_still_being_written() {
    let setup = Setup::new().with_service_key("mirror_file: mirror.xml");
    succeed(std::process::Command::new("mkfifo").arg(setup.path("mirror.xml")));
    let proxy = setup.serve();
    proxy.pass(&minted(&[(MAIL, &["zoe@example.org"])]));
    assert!(!proxy.gateway.log().contains(WRITTEN));

    assert!(xmlsec1_verifies(&proxy.setup.read("mirror.xml"), "EntitiesDescriptor", GATE_KEY));
    proxy.gateway.next_event("done with the mirror files");
}
