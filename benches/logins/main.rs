//! What logins and other traffic cost, and that memory stays flat. Linux only.
//!
//! Arguments choose among the parts: `cargo bench --features bench --bench logins -- pipeline`.

#[path = "../common/mod.rs"]
mod common;
mod endurance;
mod measure;
mod outbound;
mod shibboleth;
mod simplesamlphp;
mod workload;

use std::hint::black_box;
use std::process::Command;

use attrgate::bench::Pipeline;
use common::*;
use measure::{CONNECTIONS, compare, serve, time, time_on_all_cores};
use simplesamlphp::SimpleSamlPhp;
use workload::{ENCRYPTED_3072, Keys, USUAL};

const KEEP_ALIVE: &str = "access_log off; gzip off; keepalive_requests 100000000;";

const PARTS: [(&str, fn()); 12] = [
    ("pipeline", pipeline),
    ("serve", || logins("serve", USUAL, 1280)),
    ("first-release", against_first_release),
    ("rules", many_rules),
    ("encrypted", || logins("serve, RSA-3072 and encrypted", ENCRYPTED_3072, 320)),
    ("outbound", outbound::logins),
    ("simplesamlphp", against_simplesamlphp),
    ("shibboleth", shibboleth::logins),
    ("other", other_traffic),
    ("saturated", endurance::saturated),
    ("gibibyte", endurance::gibibyte),
    ("soak", endurance::soak),
];

fn main() {
    println!("{}", openssl::version::version());
    for (_, part) in PARTS.into_iter().filter(|(name, _)| is_chosen(name)) {
        part();
    }
}

/// attrgate in front of an nginx that answers at once and keeps its connections.
fn start(setup: Setup) -> (Gateway, Nginx) {
    let sp = Nginx::start(free_port(), "", &format!("{KEEP_ALIVE} return 200 'the SP';"));
    (Gateway::start(&setup.with_upstream(loopback(sp.port))), sp)
}

/// The `round`th lot of `size` logins.
fn posts(keys: Keys, round: usize, size: usize) -> Vec<Http> {
    let forms = keys.logins(round * size..(round + 1) * size, "");
    forms.into_iter().map(|form| Http::post("/saml/acs", form)).collect()
}

fn pipeline() {
    let setup = USUAL.setup();
    let pipeline = Pipeline::load(&setup.path("attrgate.yaml")).unwrap();
    let run = |form: &str| assert!(black_box(pipeline.resign(form.as_bytes())).is_some());
    let login = USUAL.logins(0..1, "").remove(0);
    let mut floor = USUAL.floor();
    println!("a login has {} bytes as a form", login.len());
    compare("the pipeline alone", "the floor", |_| {
        let turns = (0..10).map(|_| [time(32, || run(&login)), time(32, &mut floor)]);
        turns.fold([0.0; 2], |sum, turn| [0, 1].map(|side| sum[side] + turn[side] / 10.0))
    });

    let [few, many] = [500, 5000].map(|size| {
        let groups = Vec::from_iter((0..size).map(|n| format!("urn:example:group:{n}")));
        let groups = Vec::from_iter(groups.iter().map(String::as_str));
        USUAL.logins(0..1, &attribute("urn:oid:1.3.6.1.4.1.5923.1.5.1.1", &groups)).remove(0)
    });
    compare("5,000 group values", "500", |_| [time(10, || run(&many)), time(50, || run(&few))]);
}

fn logins(what: &str, keys: Keys, size: usize) {
    let (gateway, _sp) = start(keys.setup());
    compare(what, "the floor", |round| {
        [
            serve(gateway.process_id(), gateway.address, &posts(keys, round, size), 1),
            time_on_all_cores(size / 2, || keys.floor()),
        ]
    });
    println!("  peak memory: {:.1} MiB", peak_mebibytes(gateway.process_id()));
}

/// Both do the same RSA operations, so the floor is taken off each.
fn against_first_release() {
    let (gateway, sp) = start(USUAL.setup());
    let setup = USUAL.setup().with_upstream(loopback(sp.port));
    let mut command = Command::new(first_release());
    let first = Gateway::run(&setup, command.current_dir(setup.path("")).args(SERVE));
    compare("serve, beyond the floor", "the first release", |round| {
        let logins = posts(USUAL, round, 960);
        let ours = serve(gateway.process_id(), gateway.address, &logins, 1);
        let floor = time_on_all_cores(480, || USUAL.floor());
        let theirs = serve(first.process_id(), first.address, &logins, 1);
        [ours - floor, theirs - floor]
    });
}

/// No index can file these rules, and none of them holds for the login.
fn many_rules() {
    let rules = (0..2000).map(|number| {
        let condition = match number % 4 {
            0 => format!(r"service: {{ matches: 'https://.*\.faculty{number}\.example/.*' }}"),
            1 => format!(r"issuer: {{ matches: 'https://idp[0-9]*\.school{number}\.example/.*' }}"),
            2 => format!("service_category: 'https://federation.example/category/{number}'"),
            _ => format!("issuer_category: 'https://federation.example/category/{number}'"),
        };
        format!("{{ id: r{number}, when: {{ {condition} }}, release: [mail, cn] }},\n  ")
    });
    let many = format!("rules: [{}", String::from_iter(rules));
    let (with_many, _sp) = start(USUAL.setup().edit("policy.yaml", "rules: [", &many));
    let (with_two, _other_sp) = start(USUAL.setup());
    compare("serve with 2,000 rules by pattern or category", "with two rules", |round| {
        let logins = posts(USUAL, round, 640);
        [&with_many, &with_two]
            .map(|gateway| serve(gateway.process_id(), gateway.address, &logins, 1))
    });
}

fn against_simplesamlphp() {
    let ((gateway, _sp), peer) = (start(USUAL.setup()), SimpleSamlPhp::start());
    compare("serve", "SimpleSAMLphp as a proxy", |round| {
        [
            serve(gateway.process_id(), gateway.address, &posts(USUAL, round, 640), 1),
            peer.cost_of_logins(32),
        ]
    });
}

fn other_traffic() {
    let (gateway, sp) = start(USUAL.setup());
    let pool = format!(
        "upstream sp {{ server 127.0.0.1:{}; keepalive 64; keepalive_requests 100000000; }}",
        sp.port
    );
    let proxying = "location / { proxy_pass http://sp; proxy_http_version 1.1; proxy_set_header Connection ''; \
        proxy_set_header Host $http_host; proxy_set_header X-Forwarded-For $remote_addr; }";
    let nginx = Nginx::start_in(
        Setup::empty().with("http.conf", pool),
        free_port(),
        "",
        &format!("{KEEP_ALIVE} {proxying}"),
    );
    let pages = vec![Http::get("/page"); CONNECTIONS];
    compare("another request through nginx", "one through attrgate", |_| {
        [(nginx.process_id(), loopback(nginx.port)), (gateway.process_id(), gateway.address)]
            .map(|(process, address)| serve(process, address, &pages, 500))
    });
}
