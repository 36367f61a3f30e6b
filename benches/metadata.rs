//! Loads and mirrors a signed aggregate of eduGAIN's size, beside Shibboleth's `mdquery`.

mod common;

use std::time::Instant;

use common::*;

/// Mirrors the SPs of the same feed, and compares that with `mdquery`'s CPU seconds.
fn mirror_for_an_idp(feed: &str, their_seconds: f64) {
    let source = format!("metadata: sps.xml\n        trust: '{}'", FEDERATION_KEY.cert());
    let setup = Setup::outbound().with("sps.xml", feed).configure("metadata: sps.xml", &source);
    let arguments = ["metadata", "mirror", "--outbound", "campus", "--out", "mirror.xml"];
    let [seconds, mebibytes] = cost(&setup, env!("CARGO_BIN_EXE_attrgate"), &arguments, "");
    let sps = setup.read("mirror.xml").matches("<md:EntityDescriptor ").count();
    assert_eq!(sps, ENTITIES * 3 / 5);
    println!(
        "the mirror of {sps} SPs: {seconds:.2} s of CPU, {mebibytes:.1} MiB; {:.3} of mdquery's CPU",
        seconds / their_seconds
    );
}

fn main() {
    let feed = federation();
    println!("{ENTITIES} entities, {} MB, signed", feed.len() / 1_000_000);

    let setup = Setup::new()
        .with("idps.xml", &feed)
        .with_source_key(&format!("trust: '{}'", FEDERATION_KEY.cert()))
        .with_service_key("mirror_file: kept.xml");
    let shibboleth = format!(
        r#"<SPConfig xmlns="urn:mace:shibboleth:3.0:native:sp:config"><ApplicationDefaults entityID="{SP}"><Sessions redirectLimit="exact"/>
           <MetadataProvider type="XML" validate="true" reloadChanges="false" path="{}"><MetadataFilter type="Signature" certificate="{}"/></MetadataProvider>
           </ApplicationDefaults><SecurityPolicyProvider type="XML" path="/etc/shibboleth/security-policy.xml"/></SPConfig>"#,
        setup.path("idps.xml").display(),
        FEDERATION_KEY.cert()
    );
    let setup = setup.with("shibboleth2.xml", shibboleth);
    let ours = cost(
        &setup,
        env!("CARGO_BIN_EXE_attrgate"),
        &["metadata", "mirror", "--out", "mirror.xml"],
        "",
    );
    assert_eq!(setup.read("mirror.xml").matches("<md:EntityDescriptor ").count(), ENTITIES * 2 / 5);
    let theirs =
        cost(&setup, "mdquery", &["-e", "https://e1.example.org/saml"], "e1.example.org/HTTP-POST");
    for (name, [seconds, mebibytes]) in [("attrgate metadata mirror", ours), ("mdquery", theirs)] {
        println!("{name:<25} {seconds:5.2} s of CPU, {mebibytes:6.1} MiB");
    }
    println!(
        "ratio: {:.3} of the CPU, {:.3} of the memory",
        ours[0] / theirs[0],
        ours[1] / theirs[1]
    );

    mirror_for_an_idp(&feed, theirs[0]);

    let proxy = setup.serve();
    let log_in = || {
        let request = minted(&[(MAIL, &["zoe@example.org"])]);
        let start = Instant::now();
        assert_eq!(proxy.send(&request).status(), 200);
        start.elapsed().as_secs_f64() * 1000.0
    };
    let mut quiet = Vec::from_iter((0..2000).map(|_| log_in()));
    let mut busy = Vec::new();
    for round in 1..=3 {
        proxy.setup.replace("idps.xml", &feed);
        while proxy.gateway.log().matches("metadata refreshed").count() < round {
            busy.extend((0..50).map(|_| log_in()));
        }
    }
    [&mut quiet, &mut busy].iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
    for (what, percent) in [("median", 50), ("99th percentile", 99)] {
        let [quiet, busy] = [&quiet, &busy].map(|times| times[times.len() * percent / 100]);
        println!(
            "a login, {what}: {quiet:.2} ms alone, {busy:.2} ms around a refresh: {:.2} times",
            busy / quiet
        );
    }
    let peak = peak_mebibytes(proxy.gateway.process_id());
    println!(
        "serve: {} logins through three refreshes, none failed; peak {:.1} MiB",
        busy.len(),
        peak
    );
}
