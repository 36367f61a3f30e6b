//! What a login costs beside the bare RSA operations, and other traffic beside nginx. Linux only.

mod common;

use std::hint::black_box;
use std::net::SocketAddr;

use attrgate::bench::Pipeline;
use common::*;
use openssl::md::Md;
use openssl::pkey::{PKey, Private};
use openssl::pkey_ctx::PkeyCtx;
use openssl::rsa::Padding;
use openssl::symm::{Cipher, encrypt_aead};

const CONNECTIONS: usize = 32;
const ROUNDS: usize = 7;
const POLICY: &str = "rules: [{ id: all, release: '*' }, { id: not-needed, deny: [uid, swissEduPersonDateOfBirth] }]";

const ATTRIBUTES: [(&str, &[&str]); 15] = [
    (UID, &["zmuster"]),
    (MAIL, &["zoe.muster@example.org"]),
    ("urn:oid:2.5.4.42", &["Zoë"]),
    ("urn:oid:2.5.4.4", &["Müster"]),
    ("urn:oid:2.16.840.1.113730.3.1.241", &["Zoë Müster"]),
    (EPPN, &["zmuster@example.org"]),
    (AFFILIATION, &["member", "staff"]),
    ("urn:oid:1.3.6.1.4.1.5923.1.1.1.9", &["member@example.org", "staff@example.org"]),
    ("urn:oid:1.3.6.1.4.1.5923.1.1.1.7", &["urn:mace:dir:entitlement:common-lib-terms"]),
    ("urn:oid:2.16.840.1.113730.3.1.39", &["de-CH"]),
    ("urn:oid:2.16.756.1.2.5.1.1.1", &["845938727494@example.org"]),
    ("urn:oid:2.16.756.1.2.5.1.1.2", &["19871022"]),
    ("urn:oid:2.16.756.1.2.5.1.1.3", &["2"]),
    ("urn:oid:2.16.756.1.2.5.1.1.4", &["example.org"]),
    ("urn:oid:2.16.756.1.2.5.1.1.5", &["university"]),
];

/// The IdP's, attrgate's and, if assertions are encrypted, the SP's.
#[derive(Clone, Copy)]
struct Keys(Key, Key, Option<Key>);

fn private(key: Key) -> PKey<Private> {
    PKey::private_key_from_pem(&std::fs::read(key.key()).unwrap()).unwrap()
}

fn oaep(key: &PKey<Private>, to_decrypt: bool) -> PkeyCtx<Private> {
    let mut context = PkeyCtx::new(key).unwrap();
    if to_decrypt { context.decrypt_init() } else { context.encrypt_init() }.unwrap();
    context.set_rsa_padding(Padding::PKCS1_OAEP).unwrap();
    context
}

impl Keys {
    fn setup(self) -> Setup {
        let sp = self.2.unwrap_or(SP_KEY);
        let setup = Setup::new()
            .with_policy(POLICY)
            .with("idps.xml", idp_metadata(IDP, "example.org", &[self.0.cert_base64()]));
        let setup = setup
            .edit("sp.xml", &SP_KEY.cert_base64(), &sp.cert_base64())
            .configure(&SP_KEY.key(), &sp.key());
        setup.configure(&GATE_KEY.key(), &self.1.key()).configure(&GATE_KEY.cert(), &self.1.cert())
    }

    /// Form bodies, each of another person and with `more` attributes.
    fn logins(self, numbers: std::ops::Range<usize>, more: &str) -> Vec<String> {
        let mint = Mint {
            key: private(self.0),
            issuer: IDP.into(),
            audience: SP.into(),
            destination: ACS.into(),
        };
        let format = r#"" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri"#;
        let attributes =
            ATTRIBUTES.map(|(name, values)| attribute(&format!("{name}{format}"), values)).concat()
                + more;
        let recipient = self.2.map(private);
        let login = |n: usize| {
            let own = attributes
                .replace("muster", &format!("muster{n}"))
                .replace("845938727494", &format!("{n:012}"));
            let assertion = mint.assertion(&n.to_string(), &own);
            mint.response(
                &n.to_string(),
                &recipient.as_ref().map_or(assertion.clone(), |key| encrypted(&assertion, key)),
            )
        };
        numbers.map(login).collect()
    }

    /// The RSA operations of one login, on contexts that are set up beforehand.
    fn floor(self) -> impl FnMut() {
        let with_sha256 = |key: Key, to_sign: bool| {
            let mut context = PkeyCtx::new(&private(key)).unwrap();
            if to_sign { context.sign_init() } else { context.verify_init() }.unwrap();
            context.set_signature_md(Md::sha256()).unwrap();
            context
        };
        let (mut verifier, mut signer, mut signature) =
            (with_sha256(self.0, false), with_sha256(self.1, true), Vec::new());
        with_sha256(self.0, true).sign_to_vec(&[1; 32], &mut signature).unwrap();
        let mut wrapping =
            self.2.map(|key| (oaep(&private(key), false), oaep(&private(key), true)));
        move || {
            assert!(verifier.verify(&[1; 32], &signature).unwrap());
            signer.sign_to_vec(&[2; 32], &mut Vec::new()).unwrap();
            if let Some((wrap, unwrap)) = &mut wrapping {
                let mut wrapped = Vec::new();
                wrap.encrypt_to_vec(&[3; 16], &mut wrapped).unwrap();
                unwrap.decrypt_to_vec(&wrapped, &mut Vec::new()).unwrap();
            }
        }
    }
}

/// As Shibboleth IdP does it, in canonical form.
fn encrypted(assertion: &str, recipient: &PKey<Private>) -> String {
    let (mut secret, mut tag, mut wrapped) = ([0; 28], [0; 16], Vec::new());
    openssl::rand::rand_bytes(&mut secret).unwrap();
    let (key, nonce) = secret.split_at(16);
    let body =
        encrypt_aead(Cipher::aes_128_gcm(), key, Some(nonce), &[], assertion.as_bytes(), &mut tag)
            .unwrap();
    oaep(recipient, false).encrypt_to_vec(key, &mut wrapped).unwrap();
    let method =
        |uri: &str| format!(r#"<xenc:EncryptionMethod Algorithm="{uri}"></xenc:EncryptionMethod>"#);
    let data = |bytes: &[u8]| {
        format!(
            "<xenc:CipherData><xenc:CipherValue>{}</xenc:CipherValue></xenc:CipherData>",
            base64(bytes)
        )
    };
    format!(
        "<saml:EncryptedAssertion xmlns:saml=\"urn:oasis:names:tc:SAML:2.0:assertion\"><xenc:EncryptedData xmlns:xenc=\"http://www.w3.org/2001/04/xmlenc#\">{}\
         <ds:KeyInfo xmlns:ds=\"http://www.w3.org/2000/09/xmldsig#\"><xenc:EncryptedKey>{}{}</xenc:EncryptedKey></ds:KeyInfo>{}</xenc:EncryptedData></saml:EncryptedAssertion>",
        method(AES128_GCM),
        method(OAEP),
        data(&wrapped),
        data(&[nonce, &body, &tag].concat())
    )
}

/// Of all its threads and children, in microseconds.
fn cpu_of(process: u32) -> f64 {
    let threads = std::fs::read_dir(format!("/proc/{process}/task")).unwrap().flatten();
    let children = threads
        .filter_map(|it| std::fs::read_to_string(it.path().join("children")).ok())
        .collect::<String>();
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    let ticks: f64 = stat
        .rsplit(')')
        .next()
        .unwrap()
        .split_whitespace()
        .skip(11)
        .take(2)
        .map(|it| it.parse::<f64>().unwrap())
        .sum();
    ticks * 10_000.0
        + children.split_whitespace().map(|child| cpu_of(child.parse().unwrap())).sum::<f64>()
}

/// Microseconds for each call.
fn time(calls: usize, mut work: impl FnMut()) -> f64 {
    let start = std::time::Instant::now();
    (0..calls).for_each(|_| work());
    start.elapsed().as_secs_f64() * 1e6 / calls as f64
}

/// The server's CPU microseconds for each request.
fn serve(process: u32, address: SocketAddr, requests: &[Http], repeats: usize) -> f64 {
    let before = cpu_of(process);
    std::thread::scope(|scope| {
        for share in requests.chunks(requests.len() / CONNECTIONS) {
            scope.spawn(move || {
                let mut connection = connect(address);
                for request in std::iter::repeat_n(share, repeats).flatten() {
                    request.write_to(connection.get_mut());
                    assert_eq!(Http::read(&mut connection).unwrap().status(), 200);
                }
            });
        }
    });
    (cpu_of(process) - before) / (requests.len() * repeats) as f64
}

/// The two are measured in turns, and the round with the median ratio is printed.
fn compare(what: &str, against: &str, mut round: impl FnMut(usize) -> [f64; 2]) {
    let mut rounds = Vec::from_iter((0..ROUNDS).map(&mut round));
    rounds.sort_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])));
    let [ours, theirs] = rounds[ROUNDS / 2];
    println!("{what}: {ours:.0} µs, {:.2} times {against} ({theirs:.0} µs)", ours / theirs);
}

fn main() {
    println!("{}", openssl::version::version());
    let large = |name| Key(name, &["rsa:3072"]);
    let (usual, shibboleth) = (
        Keys(IDP_KEY, GATE_KEY, None),
        Keys(large("idp-3072"), large("gate-3072"), Some(large("sp-3072"))),
    );
    let setup = usual.setup();
    let pipeline = Pipeline::load(&setup.path("attrgate.yaml")).unwrap();
    let run = |form: &str| assert!(black_box(pipeline.resign(form.as_bytes())).is_some());
    let (login, mut floor) = (usual.logins(0..1, "").remove(0), usual.floor());
    compare("the pipeline alone", "the floor", |_| {
        [time(500, || run(&login)), time(500, &mut floor)]
    });

    let [few, many] = [500, 5000].map(|size| {
        let groups = Vec::from_iter((0..size).map(|n| format!("urn:example:group:{n}")));
        usual
            .logins(
                0..1,
                &attribute(
                    "urn:oid:1.3.6.1.4.1.5923.1.5.1.1",
                    &Vec::from_iter(groups.iter().map(String::as_str)),
                ),
            )
            .remove(0)
    });
    compare("5,000 group values", "500", |_| [time(20, || run(&many)), time(200, || run(&few))]);

    let lasting = "access_log off; gzip off; keepalive_requests 100000000;";
    let sp = Nginx::start(lasting_port(), "", &format!("{lasting} return 200 'the SP';"));
    for (what, keys, size) in
        [("serve", usual, 3200), ("serve, RSA-3072 and encrypted", shibboleth, 640)]
    {
        let (gateway, mut floor) =
            (Gateway::start(&keys.setup().with_upstream(loopback(sp.port))), keys.floor());
        compare(what, "the floor", |round| {
            let logins = Vec::from_iter(
                keys.logins(round * size..(round + 1) * size, "")
                    .into_iter()
                    .map(|form| Http::post("/saml/acs", form)),
            );
            [serve(gateway.process_id(), gateway.address, &logins, 1), time(size / 8, &mut floor)]
        });
        println!("  peak memory: {:.1} MiB", peak_mebibytes(gateway.process_id()));
    }

    let pool = Setup::empty().with(
        "http.conf",
        format!(
            "upstream sp {{ server 127.0.0.1:{}; keepalive 64; keepalive_requests 100000000; }}",
            sp.port
        ),
    );
    let proxying = "location / { proxy_pass http://sp; proxy_http_version 1.1; proxy_set_header Connection ''; proxy_set_header Host $http_host; proxy_set_header X-Forwarded-For $remote_addr; }";
    let nginx = Nginx::start_in(pool, lasting_port(), "", &format!("{lasting} {proxying}"));
    let (gateway, pages) = (
        Gateway::start(&usual.setup().with_upstream(loopback(sp.port))),
        vec![Http::get("/page"); CONNECTIONS],
    );
    compare("another request", "nginx", |_| {
        [(gateway.process_id(), gateway.address), (nginx.process_id(), loopback(nginx.port))]
            .map(|(process, address)| serve(process, address, &pages, 1000))
    });
}
