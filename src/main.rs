//! The `attrgate` program. All that it does is in the library.

/// The C library's allocator takes a tenth of a login's time, and keeps what a reload has freed.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    attrgate::run()
}
