//! Shows that 200 services on one process cost little more than one does. Linux only.

mod common;

use std::os::unix::fs::MetadataExt;
use std::time::{Duration, Instant};

use common::*;

const SERVICES: usize = 200;

/// The tests' usual service `wiki` takes the logins. The others are SPs of the federation.
#[derive(Clone)]
struct Campus {
    setup: Setup,
    one_service: String,
}

impl Campus {
    fn new() -> Self {
        let setup = Setup::new()
            .with("idps.xml", federation())
            .with_source_key(&format!("trust: '{}'", FEDERATION_KEY.cert()))
            .with_top_key("admin: { listen: 127.0.0.1:0 }");
        Self { one_service: setup.read("attrgate.yaml"), setup }
    }

    /// Returns the same campus with only two IdPs, whose metadata takes next to no memory.
    fn with_small_federation(&self) -> Self {
        let setup = self.setup.clone().with("few.xml", Setup::new().read("idps.xml"));
        let trust = format!("    trust: '{}'\n", FEDERATION_KEY.cert());
        let one_service = self.one_service.replace(&trust, "").replace("idps.xml", "few.xml");
        Self { setup, one_service }
    }

    /// Configures `count` services beside `wiki`. `keys` returns the keys of the one whose entity in
    /// the federation has a given number.
    fn with_services(&self, count: usize, keys: impl Fn(usize) -> String) -> Setup {
        let mut config = self.one_service.clone();
        for number in (0..count).map(|index| 5 * index + 2) {
            config += &format!(
                "  - {{ name: s{number}, entity_id: 'https://e{number}.example.org/saml', \
                 upstream: 'http://127.0.0.1:9', decryption_keys: ['{}'], identity_providers: any, \
                 organization: [example.org], {} }}\n",
                OTHER_IDP_KEY.key(),
                keys(number)
            );
        }
        self.setup.clone().with("attrgate.yaml", config)
    }
}

/// Returns a rule for each of so many SPs, and one for all.
fn policy(rules: usize) -> String {
    let own = (1..rules).map(|number| {
        format!(
            "  - {{ id: sp{number}, when: {{ service: 'https://e{number}.example.org/saml' }}, \
             release: [givenName, sn, {{ attribute: eduPersonEntitlement, values: 'urn:example:{number}' }}] }}\n"
        )
    });
    format!("version: 1\nrules:\n  - {{ id: all, release: mail }}\n{}", String::from_iter(own))
}

fn checking(campus: &Campus) {
    let copy = campus.setup.path("copy.xml");
    std::fs::hard_link(campus.setup.path("idps.xml"), copy).unwrap();
    for (origin, keys) in [
        ("the IdPs' source", ""),
        ("the file of that source", "metadata: idps.xml"),
        ("another file", "metadata: copy.xml"),
    ] {
        let [one, many] = [1, SERVICES].map(|count| {
            let setup = campus.with_services(count, |_| format!("policy: policy.yaml, {keys}"));
            let [seconds, _] = cost(&setup, env!("CARGO_BIN_EXE_attrgate"), &["check"], "in order");
            seconds
        });
        println!(
            "check, with {SERVICES} SPs from {origin}: {many:.2} s of CPU, {:.2} times one ({one:.2} s)",
            many / one
        );
    }
}

fn shared_policy(campus: &Campus) {
    let campus = campus.with_small_federation();
    let setup = campus.setup.clone().with("policy.yaml", policy(2000));
    for number in (0..SERVICES).map(|index| 5 * index + 2) {
        let own = "version: 1\ninclude: policy.yaml\nrules: [{ id: own, release: cn }]\n";
        std::fs::write(setup.path(&format!("own{number}.yaml")), own).unwrap();
    }
    let peak = |count, policy: &dyn Fn(usize) -> String| {
        let keys = |number| format!("metadata: idps.xml, policy: {}", policy(number));
        peak_mebibytes(Gateway::start(&campus.with_services(count, keys)).process_id())
    };
    let one = peak(0, &|_| String::new());
    let named = peak(SERVICES, &|_| "policy.yaml".to_owned());
    let included = peak(SERVICES, &|number| format!("own{number}.yaml"));
    for (how, many) in [("name", named), ("include", included)] {
        println!(
            "{} services that {how} one policy of 2,000 rules: peak {many:.1} MiB, {:.2} times one ({one:.1} MiB)",
            SERVICES + 1,
            many / one
        );
    }
}

fn reloads(campus: &Campus) {
    campus.setup.replace("policy.yaml", policy(200));
    let gateway = Gateway::start(&campus.with_services(SERVICES, |_| "policy: policy.yaml".into()));
    let settled = || {
        std::thread::sleep(Duration::from_secs(1));
        resident_mebibytes(gateway.process_id())
    };
    let start = settled();
    (0..5).for_each(|_| gateway.reload());
    let report = |what: &str| {
        let end = settled();
        println!("after {what}: {end:.1} MiB, {:.2} times the start ({start:.1} MiB)", end / start);
    };
    report("five reloads");

    let aggregate = campus.setup.read("idps.xml");
    for what in ["five more, each with a new aggregate", "another five such"] {
        for _ in 0..5 {
            campus.setup.replace("idps.xml", &aggregate);
            gateway.reload();
        }
        report(what);
    }
}

/// This writes nearly 8 GiB.
fn mirror_files(campus: &Campus) {
    let sp = Recorder::start();
    let time_to_log_in = |keys: &dyn Fn(usize) -> String| {
        let address = loopback(free_port());
        let setup = campus.with_services(SERVICES, keys).with_upstream(sp.address);
        let setup = setup.configure("listen: 127.0.0.1:0\n", &format!("listen: {address}\n"));
        let request = minted(&[(MAIL, &["zoe@example.org"])]);
        let start = Instant::now();
        std::thread::scope(|scope| {
            let gateway = scope.spawn(|| Gateway::start(&setup));
            while std::net::TcpStream::connect(address).is_err() {
                std::thread::sleep(Duration::from_millis(5));
            }
            assert_eq!(request.send_to(address).status(), 200);
            (start.elapsed().as_secs_f64(), gateway.join().unwrap())
        })
    };
    let (without, _) = time_to_log_in(&|_| "policy: policy.yaml".into());
    let keys = |number| format!("policy: policy.yaml, mirror_file: mirror{number}.xml");
    let (with, gateway) = time_to_log_in(&keys);
    println!(
        "the first login, with {SERVICES} mirror files to write: after {with:.2} s, {:.2} times none ({without:.2} s)",
        with / without
    );

    let writing = await_idle_mirror_thread(&gateway);
    assert_eq!(gateway.stop().matches("mirror file written").count(), SERVICES);
    let size = campus.setup.path("mirror2.xml").metadata().unwrap().size() * SERVICES as u64;
    println!("writing them: {writing:.1} s of CPU for {} MiB", size >> 20);

    let (_, gateway) = time_to_log_in(&keys);
    let restart = await_idle_mirror_thread(&gateway);
    gateway.reload();
    let reload = await_idle_mirror_thread(&gateway) - restart;
    println!("Waiting five minutes for a pass in which nothing has changed.");
    std::thread::sleep(Duration::from_mins(5));
    let idle = await_idle_mirror_thread(&gateway) - restart - reload;
    assert_eq!(gateway.stop().matches("mirror file written").count(), 0);
    for (what, seconds) in [("a restart", restart), ("a reload", reload), ("an idle pass", idle)] {
        println!("{what} writes none: {seconds:.3} s of CPU, {:.4} of writing", seconds / writing);
    }
}

/// Waits until the thread that writes the mirror files rests, and returns its CPU seconds.
fn await_idle_mirror_thread(gateway: &Gateway) -> f64 {
    let thread = gateway.thread("mirror files").unwrap();
    let mut earlier = 0.0;
    loop {
        std::thread::sleep(Duration::from_secs(2));
        let statistics = std::fs::read_to_string(thread.join("schedstat")).unwrap();
        let nanoseconds: f64 = statistics.split(' ').next().unwrap().parse().unwrap();
        if nanoseconds == earlier {
            return nanoseconds / 1e9;
        }
        earlier = nanoseconds;
    }
}

type Part = fn(&Campus);

const PARTS: [(&str, Part); 4] = [
    ("check", checking),
    ("policy", shared_policy),
    ("reloads", reloads),
    ("mirrors", mirror_files),
];

fn main() {
    let campus = Campus::new();
    for (_, part) in PARTS.into_iter().filter(|(name, _)| is_chosen(name)) {
        part(&campus);
    }
}
