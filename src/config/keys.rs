//! Keys and certificates that the configuration names.

use std::path::Path;
use std::sync::Arc;

use super::read_named;
use crate::xmlsec::{Certificate, DecryptionKey, PrivateKey, PublicKey, SigningKey};
use crate::yaml::Value;

const MAKE_A_PAIR: &str = "make a pair with: openssl req -x509 -newkey rsa:3072 -nodes -days 3650 \
    -subj /CN=attrgate -keyout attrgate.key -out attrgate.crt";

pub fn signing_key(section: Value<'_>) -> Option<SigningKey> {
    let keys = section.mapping(&["key", "cert"])?;
    let key = keys.require("key").and_then(|at| read_named(at, MAKE_A_PAIR, private_key));
    let certificates =
        keys.require("cert").and_then(|at| read_named(at, MAKE_A_PAIR, certificates));
    SigningKey::new(key?, &certificates?)
        .map_or_else(|cause| section.reject(cause, MAKE_A_PAIR), Some)
}

/// `published` are the encryption certificates in the SP's metadata, if that could be read.
pub fn decryption_key(
    at: Value<'_>,
    published: Option<&[Certificate]>,
) -> Option<Arc<DecryptionKey>> {
    let key = read_named(at, "name the private key that the SP itself decrypts with", |path| {
        DecryptionKey::new(private_key(path)?, published.unwrap_or_default())
    })?;
    if published.is_some() && !key.is_published() {
        (at.warning("no encryption certificate in the SP's metadata belongs to this key"))
            .help("that is expected during a key rollover; otherwise this may be the wrong file");
    }
    Some(Arc::new(key))
}

/// The keys that may have signed a metadata feed.
pub fn metadata_signers(at: Value<'_>) -> Option<Vec<PublicKey>> {
    read_named(at, "name the certificate that the federation signs its metadata with", |path| {
        certificates(path)?.iter().map(Certificate::public_key).collect()
    })
}

fn private_key(path: &Path) -> Result<PrivateKey, String> {
    PrivateKey::from_file(&std::fs::read(path).map_err(|error| error.to_string())?)
}

fn certificates(path: &Path) -> Result<Vec<Certificate>, String> {
    Certificate::all_from_file(&std::fs::read(path).map_err(|error| error.to_string())?)
}
