//! Random bytes, for IDs, salts and serial numbers.

use crate::problem::{Reason, Refusal};

/// Returns bytes from the operating system. For so few, that is quicker than OpenSSL.
pub fn random<const N: usize>() -> Result<[u8; N], Refusal> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes)
        .map_err(|cause| Reason::InternalError.because(cause.to_string()))?;
    Ok(bytes)
}
