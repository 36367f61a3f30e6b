//! Private keys in a PKCS #11 token, which is Debian's SoftHSM.

use std::process::Command;

use crate::support::*;

const MODULE: &str = "/usr/lib/softhsm/libsofthsm2.so";
const PIN: &str = "open-sesame";

/// Makes a token in the set-up's folder, and moves these keys of its configuration into it.
fn with_token(setup: Setup, keys: &[Key]) -> Setup {
    std::fs::create_dir(setup.path("tokens")).unwrap();
    let settings = format!("directories.tokendir = {}\n", setup.path("tokens").display());
    let mut setup = setup.with("softhsm2.conf", settings).with("pin", format!("{PIN}\n"));
    let utility = |setup: &Setup, arguments: &[&str]| {
        let mut command = Command::new("softhsm2-util");
        succeed(
            command
                .env("SOFTHSM2_CONF", setup.path("softhsm2.conf"))
                .args(["--pin", PIN])
                .args(arguments),
        );
    };
    utility(&setup, &["--init-token", "--free", "--label", "the token", "--so-pin", "officer"]);
    for (id, key) in (10..).zip(keys) {
        utility(
            &setup,
            &[
                "--import",
                &key.key(),
                "--token",
                "the token",
                "--label",
                key.0,
                "--id",
                &id.to_string(),
            ],
        );
        let uri = format!(
            "pkcs11:token=the%20token;object={}?module-path={MODULE}&pin-source=pin",
            key.0
        );
        setup = setup.configure(&key.key(), &uri);
    }
    setup
}

#[test]
fn in_front_of_a_service_the_token_decrypts_and_signs_with_rsa_and_with_ecdsa() {
    for key in [GATE_KEY, P384_KEY] {
        let setup = Setup::new()
            .configure(&GATE_KEY.key(), &key.key())
            .configure(&GATE_KEY.cert(), &key.cert());
        let proxy = with_token(setup, &[key, SP_KEY]).serve();
        let xml = proxy.log_in(&Saml::login().sign("Assertion").encrypt().form());
        assert!(xmlsec1_verifies(&xmlsec1_decrypt(&xml, SP_KEY), "Assertion", key));
        assert!(xmlsec1_verifies(
            &proxy.setup.run(&["metadata", "mirror"]).success(),
            "EntitiesDescriptor",
            key
        ));
    }
}

#[test]
fn in_front_of_an_idp_logins_fail_closed_while_the_token_is_away_and_work_when_it_is_back() {
    let proxy = with_token(Setup::outbound(), &[GATE_KEY, INNER_KEY]).serve_outbound();
    let in_clear = Saml::login().sign("Response").page(ACS);
    let encrypted = Saml::login().encrypt_to_attrgate("Assertion").sign("Response").page(ACS);
    let assert_logins_work = || {
        for answer in [&in_clear, &encrypted] {
            let page = eventually("a login", || {
                Some(proxy.browse(answer.clone())).filter(|page| page.status() == 200)
            });
            assert!(xmlsec1_verifies(&posted_by(&page), "Response", GATE_KEY));
        }
    };
    assert_logins_work();

    std::fs::rename(proxy.setup.path("tokens"), proxy.setup.path("away")).unwrap();
    assert!(proxy.gateway.await_readiness(503).contains("No signing key"));
    for answer in [&in_clear, &encrypted] {
        assert_eq!(proxy.browse(answer.clone()).status(), 503);
    }
    std::fs::rename(proxy.setup.path("away"), proxy.setup.path("tokens")).unwrap();
    proxy.gateway.await_readiness(200);
    assert_logins_work();

    let log = proxy.gateway.stop();
    assert!(log.contains("key_unavailable") && !log.contains(PIN), "{log}");
}

/// SoftHSM writes to the token's file whenever it refuses a PIN.
#[test]
fn reloads_do_not_try_the_same_wrong_pin_again_and_again() {
    let proxy = Setup::new().serve();
    let setup = with_token(proxy.setup.clone(), &[GATE_KEY]);
    let token = std::fs::read_dir(setup.path("tokens")).unwrap().next().unwrap().unwrap().path();
    let token_after_reload_with = |pin: &str| {
        setup.replace("pin", pin);
        signal("HUP", proxy.gateway.process_id());
        let event = proxy.gateway.next_event("configuration");
        assert!(event["problem"].as_str().unwrap().contains("PIN"), "{event}");
        std::fs::read(token.join("token.object")).unwrap()
    };
    let after_one_try = token_after_reload_with("wrong");
    assert!(token_after_reload_with("wrong") == after_one_try);
    assert!(token_after_reload_with("wrong too") != after_one_try);
    setup.replace("pin", PIN);
    proxy.gateway.reload();
}

#[test]
fn the_listeners_tls_key_may_be_in_the_token() {
    let tls =
        format!("tls: {{ key: '{}', cert: '{}' }}", LOCALHOST_KEY.key(), LOCALHOST_KEY.cert());
    let proxy = with_token(Setup::new().with_top_key(&tls), &[LOCALHOST_KEY]).serve();
    let url = format!("https://localhost:{}/", proxy.gateway.address.port());
    for options in [["--tls-max", "1.2", "--http1.1"], ["--tls-max", "1.3", "--http2"]] {
        let mut curl = without_proxy(Command::new("curl"));
        curl.args(["--silent", "--show-error", "--cacert", &LOCALHOST_KEY.cert(), &url])
            .args(options);
        assert_eq!(utf8(succeed(&mut curl)), "the SP");
    }
}

#[test]
fn check_names_what_is_wrong_with_a_uri_and_never_shows_the_pin() {
    let good = with_token(Setup::new(), &[GATE_KEY, SP_KEY])
        .configure("pin-source=pin", &format!("pin-value={PIN}"));
    good.run(&["check"]).success();
    let config = good.read("attrgate.yaml");
    let mistakes = [
        (PIN, "open-sesame-2", "PIN"),
        ("token=the%20token", "token=another", "token"),
        ("object=gate", "object=none", "key"),
        ("object=gate", "object=sp", "certificate"),
        (MODULE, "/nowhere.so", "library"),
        ("object=gate", "objet=gate", "attribute"),
        ("cert.pem", "none.pem", "none.pem"),
        ("cert: '", "cert: 'pkcs11:?pin-value=open-sesame&", "cannot use"),
    ];
    for (old, new, cause) in mistakes {
        let run = good.clone().with("attrgate.yaml", config.replacen(old, new, 1)).run(&["check"]);
        let headline = run.err.lines().next().unwrap_or_default();
        assert!(
            run.code == 2 && headline.contains(cause) && !run.err.contains(PIN),
            "{new}: {}",
            run.err
        );
    }
}
