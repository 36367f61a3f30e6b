//! What the libraries hold for a client, in bytes, and the bounds that these estimates rest on.
//!
//! The figures come from the sources of hyper, h2 and OpenSSL.
//! `tests/e2e/listener/faults/memory.rs` holds them against the memory that the process really
//! takes.

use hyper::HeaderMap;

const KIB: usize = 1 << 10;

/// hyper doubles its read buffer, up to 408 KiB, whenever a read fills it. Reads of just under
/// 32 KiB stop that at [`READ_BUFFER`].
pub const MAX_READ: usize = READ_BUFFER - 1;
pub const READ_BUFFER: usize = 32 * KIB;
pub const FIRST_READ_BUFFER: usize = 8 * KIB;
/// hyper's own limit for the request line and headers of HTTP/1.1.
pub const MAX_HTTP1_HEAD_BYTES: usize = 408 * KIB;
/// HTTP/2 counts 32 bytes for each header besides its name and value.
pub const MAX_HTTP2_HEADER_BYTES: u32 = 96 << 10;
pub const MAX_STREAMS: u32 = 100;

/// A connection's task, with hyper's first buffers for reading and writing.
pub const CONNECTION: usize = 28 * KIB;
/// What HTTP/2 needs on top of [`CONNECTION`].
pub const HTTP2: usize = 16 * KIB;
/// OpenSSL's state for an established connection, which frees its buffers while it is idle.
pub const TLS: usize = 18 * KIB;
/// OpenSSL's buffers for the records that it is reading and writing.
pub const TLS_RECORDS: usize = 34 * KIB;
/// A request's handler, and the connection to the service that it occupies.
pub const REQUEST: usize = 24 * KIB;

/// OpenSSL makes room for a ClientHello of up to 128 KiB as soon as its length is announced, and
/// keeps that until the handshake ends. This counts double, because handshakes have threads of
/// their own, and glibc does not lend what those have freed to the other threads.
pub fn of_handshake(awaits_hello: bool, bytes_read: usize) -> usize {
    const BUFFERS: usize = 48 * KIB;
    const MAX_HELLO: usize = 172 * KIB;
    let hello = if awaits_hello { MAX_HELLO } else { bytes_read.saturating_mul(3) };
    2 * (BUFFERS + hello)
}

/// Returns the cost of parsed headers, with the copy that is written to the other side.
pub fn of_headers(headers: &HeaderMap) -> usize {
    const TABLE_ENTRY: usize = 256;
    let cost_of_each = headers.iter().map(|(name, value)| {
        let text = name.as_str().len() + value.len();
        TABLE_ENTRY + 2 * text
    });
    cost_of_each.sum()
}

/// A piece of a body keeps the whole buffer alive that it was read into.
pub fn of_frame(length: usize) -> usize {
    if length < FIRST_READ_BUFFER { FIRST_READ_BUFFER } else { length.max(READ_BUFFER) }
}
