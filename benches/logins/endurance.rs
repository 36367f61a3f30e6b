//! Under all that the machine can take, and for a long time.

use std::io::{self, Read, Write};
use std::time::Instant;

use crate::common::*;
use crate::measure::send;
use crate::workload::{ENCRYPTED_3072, USUAL};
use crate::{posts, start};

/// Signing takes every core, and a page must not queue behind it.
pub fn saturated() {
    let ((gateway, _sp), logins) = (start(ENCRYPTED_3072.setup()), posts(ENCRYPTED_3072, 0, 3200));
    let mut connection = connect(gateway.address);
    let mut waits = Vec::new();
    let before = cpu_of(gateway.process_id());
    let begin = Instant::now();
    std::thread::scope(|scope| {
        let load = scope.spawn(|| send(gateway.address, &logins, 1));
        while !load.is_finished() {
            let asked = Instant::now();
            Http::get("/page").write_to(connection.get_mut());
            assert_eq!(Http::read(&mut connection).unwrap().status(), 200);
            waits.push(asked.elapsed().as_secs_f64() * 1e3);
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
    });
    let seconds = begin.elapsed().as_secs_f64();
    let cores = std::thread::available_parallelism().unwrap();
    let login = seconds * 1e3 / 100.0;
    waits.sort_by(f64::total_cmp);
    let [median, worst] = [50, 99].map(|percent| waits[waits.len() * percent / 100]);
    println!(
        "saturated: {:.0} logins a second on {:.2} of {cores} cores. A login waits {login:.0} ms; \
         a page {median:.2} ms (p99 {worst:.2} ms), {:.3} times as long",
        logins.len() as f64 / seconds,
        (cpu_of(gateway.process_id()) - before) / 1e6 / seconds,
        median / login,
    );
}

pub fn gibibyte() {
    let (listener, address) = listen();
    let gateway = Gateway::start(&USUAL.setup().with_upstream(address));
    let [small, large] = [1 << 20, 1 << 30].map(|size: u64| {
        let pour = |head: &str, to: &mut std::net::TcpStream| {
            write!(to, "{head}Connection: close\r\nContent-Length: {size}\r\n\r\n").unwrap();
            io::copy(&mut io::repeat(b'x').take(size), to).unwrap();
        };
        let drain = |from: &mut io::BufReader<_>| {
            Http::read_head(from).unwrap();
            assert_eq!(io::copy(&mut from.take(size), &mut io::sink()).unwrap(), size);
        };
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let mut sp = buffered(listener.accept().unwrap().0);
                drain(&mut sp);
                pour("HTTP/1.1 200 OK\r\n", sp.get_mut());
            });
            let mut client = connect(gateway.address);
            pour(&Http::request("PUT", "/file").head, client.get_mut());
            drain(&mut client);
        });
        peak_mebibytes(gateway.process_id())
    });
    println!(
        "1 GiB up and down: peak {large:.1} MiB, {:.3} times that after 1 MiB ({small:.1} MiB)",
        large / small
    );
}

pub fn soak() {
    const LOT: usize = 4000;
    let setup = USUAL.setup();
    let (gateway, _sp) = start(setup.clone());
    let peaks = Vec::from_iter((0..25).map(|round| {
        send(gateway.address, &posts(USUAL, round, LOT), 1);
        peak_mebibytes(gateway.process_id())
    }));
    gateway.stop();
    let listed = setup.run(&["audit", "list", "--outcome", "resigned", "--csv"]).success();
    assert_eq!(listed.lines().skip(1).count(), 25 * LOT);
    setup.run(&["audit", "verify"]).success();
    let [early, late] = [peaks[9], peaks[24]];
    println!(
        "100,000 logins, each with its record: peak {late:.1} MiB, {:.3} times that after 40,000 ({early:.1} MiB)",
        late / early
    );
}
