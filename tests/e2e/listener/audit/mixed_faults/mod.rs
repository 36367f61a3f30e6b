//! One attrgate serves both directions under load, while kills, reloads, faults of the store, steps
//! of its clock and dead upstreams follow each other in a seeded order. Two rules must hold: no
//! delivered login lacks its record, and none is delivered twice.
//!
//! To try another order, set `ATTRGATE_FAULT_SEED`.

mod faults;
mod traffic;
mod upstream;

use std::collections::HashSet;
use std::sync::Arc;

use super::common::{Store, login, on_both_stores};
use crate::support::*;
use faults::Run;
use traffic::Traffic;
use upstream::Upstream;

on_both_stores!(no_delivered_login_lacks_its_record_and_none_is_delivered_twice);

fn no_delivered_login_lacks_its_record_and_none_is_delivered_twice(store: &Store) {
    let seed = std::env::var("ATTRGATE_FAULT_SEED").unwrap_or("1".into());
    let sp = Upstream::start(|_| Http::answer(200).with_body("text/plain", "the SP"));
    let idp = Upstream::start(|_| Saml(traffic::message_in(&login())).page(ACS));
    let setup = in_both_directions(store, &sp, &idp);
    setup.set_clock("+0");
    let gateway = Gateway::start_with_own_clock(&setup);
    let traffic = Arc::new(Traffic::to(gateway.address));
    let clients = traffic.start_clients();

    let mut run = Run { store, setup, gateway, sp, idp, traffic, recorded: HashSet::new() };
    for fault in faults::in_order_of(&seed, store) {
        println!("{fault:?}");
        run.inject(fault);
        run.traffic.await_requests(16);
    }
    drop(clients);

    // Nobody is locked out for good, and a restart leaves only the store to refuse a replay.
    run.setup.set_clock("+0");
    run.restart();
    run.gateway.await_readiness(200);
    wait_until("a login in each direction", || run.traffic.log_in_both_ways());
    run.traffic.send_all_again();

    run.note_records();
    let inbound = run.sp.requests().into_iter().filter(Http::is_whole);
    let inbound = Vec::from_iter(inbound.map(|request| traffic::message_in(&request)));
    let outbound = run.traffic.received_from_idp();
    println!("{} inbound and {} outbound logins were delivered", inbound.len(), outbound.len());
    assert!(inbound.len() >= 20 && outbound.len() >= 20, "too few logins to show anything");

    let mut delivered = HashSet::new();
    for message in inbound.iter().chain(&outbound) {
        let id = xml_attributes(message, "Response", "ID").remove(0);
        assert!(run.recorded.contains(&id), "{id} has no record, with the seed {seed}");
        assert!(delivered.insert(id.clone()), "{id} was delivered twice, with the seed {seed}");
    }
}

fn in_both_directions(store: &Store, sp: &Upstream, idp: &Upstream) -> Setup {
    let outbound = Setup::outbound().with_upstream(idp.address);
    let config = outbound.read("attrgate.yaml").replace("key-gate", &format!("key-{}", P256_KEY.0));
    assert!(config.contains(&P256_KEY.key()));
    let section = &config[config.find("outbound:").unwrap()..];
    let setup = store.setup("").with_upstream(sp.address).with_top_key(section);
    let setup =
        setup.configure("listen: 127.0.0.1:0\n", &format!("listen: 127.0.0.1:{}\n", free_port()));
    setup.with("idp.xml", outbound.read("idp.xml")).with("sps.xml", outbound.read("sps.xml"))
}
