//! What attrgate adds to the cost of an encrypted RSA-3072 login at the lab's Shibboleth SP.
//!
//! Only the POST of the Response is counted, in Apache and in shibd. Counting the redirect to the
//! IdP and the application's page too would make attrgate's share look smaller.

use crate::common::*;
use crate::measure::{compare, send_on};
use crate::workload::{ENCRYPTED_3072, Keys};

const PATH: &str = "/Shibboleth.sso/SAML2/POST";
const LOGINS_IN_A_ROUND: usize = 200;
const CONNECTIONS: usize = 8;

const MICROSECONDS_PER_TICK: f64 = 10_000.0;

/// Apache keeps its workers and its connections, so that no round pays for starting one.
const APACHE: &str = "StartServers 16\nMaxSpareServers 16\nMaxKeepAliveRequests 0\n";

/// A Shibboleth SP, with or without attrgate in front of it.
struct Site {
    lab: Parties,
    gateway: Option<Gateway>,
}

impl Site {
    fn alone() -> Self {
        let lab = Self::lab();
        lab.trust("shib", &ENCRYPTED_3072.setup().path("idps.xml"));
        Self { lab, gateway: None }.warmed_up()
    }

    fn behind_attrgate(keys: Keys, setting: &str) -> Self {
        let lab = Self::lab();
        let setup = keys
            .setup()
            .with("sp.xml", lab.read("shib/metadata.xml"))
            .with_service_key(setting)
            .with_upstream(lab.backend_address("shib"));
        setup.run(&["metadata", "mirror", "--out", "mirror.xml"]).success();
        lab.trust("shib", &setup.path("mirror.xml"));
        Self { lab, gateway: Some(Gateway::start(&setup)) }.warmed_up()
    }

    fn lab() -> Parties {
        let lab = Parties::start(13_000, &["--sps", "shib"]);
        let key = ENCRYPTED_3072.2.unwrap();
        for (from, to) in [(key.key(), "keys/shib.key"), (key.cert(), "keys/shib.crt")] {
            std::fs::write(lab.path(to), std::fs::read(from).unwrap()).unwrap();
        }
        std::fs::write(lab.path("shib/conf.d/benchmark.conf"), APACHE).unwrap();
        lab
    }

    fn warmed_up(self) -> Self {
        self.cost_of_login();
        self
    }

    /// Returns the CPU microseconds of all the site's processes for one login.
    fn cost_of_login(&self) -> f64 {
        let host = self.lab.public_address("shib").to_string();
        let audience =
            xml_attributes(&self.lab.read("shib/metadata.xml"), "EntityDescriptor", "entityID");
        let mint = ENCRYPTED_3072.mint(&format!("http://{host}{PATH}"));
        let mint = Mint { audience: audience[0].clone(), ..mint };
        let first = serial() as usize * LOGINS_IN_A_ROUND;
        let forms = ENCRYPTED_3072.logins_by(&mint, first..first + LOGINS_IN_A_ROUND, "");
        let posts =
            Vec::from_iter(forms.into_iter().map(|form| Http::post(PATH, form).for_host(&host)));

        let backend = self.lab.backend_address("shib");
        let address = self.gateway.as_ref().map_or(backend, |gateway| gateway.address);
        let before = self.cpu();
        // Shibboleth redirects once it has made a session.
        send_on(CONNECTIONS, address, &posts, 1, 302);
        (self.cpu() - before) / LOGINS_IN_A_ROUND as f64
    }

    fn cpu(&self) -> f64 {
        let of_sp = ["shib", "shibd"].map(|name| {
            let note = self.lab.read(&format!("run/{name}.pid"));
            note.split(' ').next().unwrap().parse().unwrap()
        });
        let of_attrgate = self.gateway.as_ref().map(Gateway::process_id);
        of_sp.into_iter().chain(of_attrgate).map(process_cpu).sum()
    }
}

pub fn logins() {
    let alone = Site::alone();
    let with_ecdsa = Keys(ENCRYPTED_3072.0, P256_KEY, ENCRYPTED_3072.2);
    for (what, keys, setting) in [
        ("`reencrypt: false` and ECDSA", with_ecdsa, "reencrypt: false"),
        ("the defaults", ENCRYPTED_3072, "reencrypt: true"),
    ] {
        let site = Site::behind_attrgate(keys, setting);
        compare(&format!("attrgate with {what}, and Shibboleth"), "Shibboleth alone", |_| {
            [site.cost_of_login(), alone.cost_of_login()]
        });
    }
}

/// Returns CPU microseconds. Unlike [`cpu_of`], it counts the threads that have ended, as shibd's do.
fn process_cpu(process: u32) -> f64 {
    let statistics = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    let fields = statistics.rsplit(") ").next().unwrap().split(' ');
    // These are its user and system time, and those of the children that it has waited for.
    let ticks: f64 = fields.skip(11).take(4).map(|field| field.parse::<f64>().unwrap()).sum();
    let children = std::fs::read_to_string(format!("/proc/{process}/task/{process}/children"));
    let children = children.unwrap();
    let of_children = children.split_whitespace().map(|child| cpu_of(child.parse().unwrap()));
    ticks * MICROSECONDS_PER_TICK + of_children.sum::<f64>()
}
