//! Locks, and long work that must not take the processor from logins.

use std::num::NonZero;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Each thread may hold a parsed message, so a larger machine would mean a larger worst case.
const MAX_CORES: usize = 6;

/// Returns the number of cores that `serve` starts threads for.
pub fn serving_cores() -> usize {
    cores().min(MAX_CORES)
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
}

/// Locks a mutex even if it is poisoned. One thread's panic is no reason to fail every later login.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Blocks while `work` runs on a thread of the lowest priority. A thread cannot get its priority
/// back, so each gets a new one.
pub fn in_background<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let at_low_priority = || {
        // On other systems this would lower the priority of the whole process. If it fails, the
        // work just runs at the usual priority.
        if cfg!(target_os = "linux") {
            rustix::process::setpriority_process(None, 19).ok();
        }
        work()
    };
    let result = std::thread::scope(|scope| scope.spawn(at_low_priority).join());
    result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
