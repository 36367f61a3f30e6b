//! The cost of a request, and ratios from rounds that take turns.

use std::net::SocketAddr;

use crate::common::*;

pub const CONNECTIONS: usize = 32;
pub const ROUNDS: usize = 21;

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

/// The same with every core at work, as they are under a server's load: cores may share hardware.
pub fn time_on_all_cores<W: FnMut()>(calls: usize, prepare: impl Fn() -> W + Sync) -> f64 {
    let cores = std::thread::available_parallelism().unwrap().get();
    std::thread::scope(|scope| {
        let threads = Vec::from_iter((0..cores).map(|_| {
            scope.spawn(|| {
                let mut work = prepare();
                work();
                time(calls, work)
            })
        }));
        threads.into_iter().map(|thread| thread.join().unwrap()).sum::<f64>() / cores as f64
    })
}

/// The server's CPU microseconds for each request.
pub fn serve(process: u32, address: SocketAddr, requests: &[Http], repeats: usize) -> f64 {
    let before = cpu_of(process);
    send(address, requests, repeats);
    (cpu_of(process) - before) / (requests.len() * repeats) as f64
}

pub fn send(address: SocketAddr, requests: &[Http], repeats: usize) {
    send_on(CONNECTIONS, address, requests, repeats, 200);
}

/// Shares the requests out among so many `connections`. Each must be answered with this `status`.
pub fn send_on(
    connections: usize,
    address: SocketAddr,
    requests: &[Http],
    repeats: usize,
    status: u16,
) {
    std::thread::scope(|scope| {
        for share in requests.chunks(requests.len() / connections) {
            scope.spawn(move || {
                let mut connection = connect(address);
                for request in std::iter::repeat_n(share, repeats).flatten() {
                    request.write_to(connection.get_mut());
                    assert_eq!(Http::read(&mut connection).unwrap().status(), status);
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
    let [low, median, high] =
        [1, 2, 3].map(|quarter| rounds[ROUNDS * quarter / 4]).map(|[a, b]| a / b);
    println!(
        "{what}: {ours:.0} µs, {median:.3} times {against} ({theirs:.0} µs); quartiles {low:.3} and {high:.3}"
    );
}
