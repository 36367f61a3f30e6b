//! Base64, as XML and the SAML bindings use it.

use base64::Engine;
use base64::engine::general_purpose::PAD_INDIFFERENT;

/// Decodes base64 in which white space may fall anywhere, as XML Schema and MIME allow.
pub fn decode_base64(text: impl AsRef<[u8]>) -> Option<Vec<u8>> {
    let text = text.as_ref();
    ENGINE.decode(text).ok().or_else(|| {
        let mut compact = text.to_vec();
        compact.retain(|byte| !byte.is_ascii_whitespace());
        ENGINE.decode(compact).ok()
    })
}

pub fn encode_base64(bytes: impl AsRef<[u8]>) -> String {
    ENGINE.encode(bytes)
}

/// It writes padding, and reads text with or without it.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
static ENGINE: std::sync::LazyLock<base64::engine::Simd> =
    std::sync::LazyLock::new(|| base64::engine::Simd::standard(PAD_INDIFFERENT));

/// The crate has vector code for no other processor.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
static ENGINE: base64::engine::GeneralPurpose =
    base64::engine::GeneralPurpose::new(&base64::alphabet::STANDARD, PAD_INDIFFERENT);
