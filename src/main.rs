//! The `attrgate` program. All that it does is in the library.

/// The C library's allocator is slower, and keeps what a reload has freed. With the crate's
/// `override` feature, OpenSSL and SQLite allocate from this one too.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    attrgate::run()
}
