//! Reads how much CPU time and memory a process has taken. Linux only.

use std::process::Command;

use super::support::*;

/// Returns the CPU microseconds of a process's living threads and children.
pub fn cpu_of(process: u32) -> f64 {
    let threads = std::fs::read_dir(format!("/proc/{process}/task")).unwrap().flatten();
    let of_thread = |thread: std::fs::DirEntry| {
        let read = |name| std::fs::read_to_string(thread.path().join(name)).ok();
        let nanoseconds: f64 = read("schedstat")?.split(' ').next()?.parse().ok()?;
        let children = read("children")?;
        let of_children = children.split_whitespace().map(|child| cpu_of(child.parse().unwrap()));
        Some(nanoseconds / 1e3 + of_children.sum::<f64>())
    };
    threads.filter_map(of_thread).sum()
}

/// CPU seconds and peak MiB, of the run with the median CPU among three.
pub fn cost(setup: &Setup, program: &str, arguments: &[&str], expected: &str) -> [f64; 2] {
    let mut runs = [(); 3].map(|()| {
        let mut command = Command::new("/usr/bin/time");
        command
            .current_dir(setup.path(""))
            .args(["-o", "cost", "-f", "%U %S %M", program])
            .args(arguments);
        command
            .env("SHIBSP_CONFIG", setup.path("shibboleth2.xml"))
            .env("SHIBSP_LOGGING", "/etc/shibboleth/console.logger");
        assert!(utf8(succeed(&mut command)).contains(expected));
        let numbers = Vec::from_iter(
            setup.read("cost").split_whitespace().map(|figure| figure.parse::<f64>().unwrap()),
        );
        [numbers[0] + numbers[1], numbers[2] / 1024.0]
    });
    runs.sort_by(|a, b| a[0].total_cmp(&b[0]));
    runs[1]
}

pub fn peak_mebibytes(process: u32) -> f64 {
    status_mebibytes(process, "VmHWM:")
}

pub fn resident_mebibytes(process: u32) -> f64 {
    status_mebibytes(process, "VmRSS:")
}

fn status_mebibytes(process: u32, label: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let size = status.lines().find_map(|line| line.strip_prefix(label)?.strip_suffix("kB"));
    size.unwrap().trim().parse::<f64>().unwrap() / 1024.0
}
