//! CPU time from `/proc`, and ratios from rounds that take turns.

use std::net::SocketAddr;

use crate::common::*;

pub const CONNECTIONS: usize = 32;
const ROUNDS: usize = 7;

/// Of all its threads and children, in microseconds.
pub fn cpu_of(process: u32) -> f64 {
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

/// This thread's CPU microseconds for each call.
pub fn time(calls: usize, mut work: impl FnMut()) -> f64 {
    let now = || {
        let time = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
        time.tv_sec as f64 * 1e6 + time.tv_nsec as f64 / 1e3
    };
    let start = now();
    (0..calls).for_each(|_| work());
    (now() - start) / calls as f64
}

/// The server's CPU microseconds for each request.
pub fn serve(process: u32, address: SocketAddr, requests: &[Http], repeats: usize) -> f64 {
    let before = cpu_of(process);
    send(address, requests, repeats);
    (cpu_of(process) - before) / (requests.len() * repeats) as f64
}

pub fn send(address: SocketAddr, requests: &[Http], repeats: usize) {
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
}

/// The two are measured in turns, and the round with the median ratio is printed.
pub fn compare(what: &str, against: &str, mut round: impl FnMut(usize) -> [f64; 2]) {
    let mut rounds = Vec::from_iter((0..ROUNDS).map(&mut round));
    rounds.sort_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])));
    let [ours, theirs] = rounds[ROUNDS / 2];
    println!("{what}: {ours:.0} µs, {:.3} times {against} ({theirs:.0} µs)", ours / theirs);
}
