//! Reads the keys and certificates that the configuration names.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use jiff::{SignedDuration, Timestamp};

use super::values::read_named;
use crate::http::tls::Acceptor;
use crate::problem::{Code, Refusal};
use crate::xmlsec::{Certificate, DecryptionKey, KeyError, PrivateKey, SigningKey, TokenUri};
use crate::yaml::{Mapping, Value};

const MAKE_A_PAIR: &str = "make a pair with: openssl req -x509 -newkey rsa:3072 -nodes -days 3650 \
    -subj /CN=attrgate -keyout attrgate.key -out attrgate.crt";
const WRITE_A_URI: &str =
    "write it like pkcs11:token=NAME;object=NAME?module-path=/path/library.so&pin-source=pin.txt";
/// A certificate gets a warning this long before it expires.
const EXPIRY_NOTICE: SignedDuration = SignedDuration::from_hours(30 * 24);

/// Says why the file of a key or a certificate cannot be used.
#[derive(Debug, thiserror::Error)]
enum KeyFileError {
    #[error(transparent)]
    Unreadable(#[from] std::io::Error),
    #[error(transparent)]
    Key(#[from] KeyError),
    #[error("the file holds only CAs")]
    OnlyAuthorities,
    #[error(transparent)]
    Generation(#[from] Refusal),
}

/// Says whether the loader reads private keys, passwords and tokens.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Secrets {
    Read,
    /// They may be absent. Each private key is replaced by a throwaway one that nobody trusts, so
    /// the configuration can be examined, but is of no use for serving.
    Skip,
}

/// A `signing` section: the key that signs logins, and the certificates that SPs get for it.
pub struct Signing {
    pub key: SigningKey,
    /// This is `None` if the key was not read, or is in a token.
    pub key_file: Option<PathBuf>,
    pub certificate: Certificate,
    /// The certificates that the mirror has beside the key's own, during a rollover.
    pub also_published: Vec<Certificate>,
}

impl Signing {
    /// Returns every certificate that the mirror has for this key.
    pub fn certificates(&self) -> impl Iterator<Item = &Certificate> {
        [&self.certificate].into_iter().chain(&self.also_published)
    }

    pub fn is_ecdsa(&self) -> bool {
        self.certificate.public_key().is_ok_and(|key| key.is_ecdsa())
    }

    /// Returns whether an SP that trusts one of the two also accepts what the other signs.
    pub fn has_same_key_as(&self, other: &Self) -> bool {
        match (self.certificate.public_key(), other.certificate.public_key()) {
            (Ok(own_key), Ok(other_key)) => own_key.is(&other_key),
            _ => false,
        }
    }
}

/// A listener's key and certificates.
#[derive(Clone)]
pub struct Tls {
    pub acceptor: Acceptor,
    pub certificate: Certificate,
}

/// What the keys `key` and `cert` name.
pub struct Pair {
    pub key: SigningKey,
    /// This is the key's own, unless the key was [not read](Secrets::Skip).
    pub certificate: Certificate,
    /// Everything in the file under `cert`.
    chain: Vec<Certificate>,
}

/// Reads a `signing` section.
pub fn signing(section: Value<'_>, secrets: Secrets, now: Timestamp) -> Option<Arc<Signing>> {
    let keys = section.mapping(&["key", "cert", "also_publish"])?;
    let others = keys.or("also_publish", Vec::new(), |list| {
        list.each(|value| read_named(value, MAKE_A_PAIR, leaf_certificates))
    });
    let Pair { key, certificate, .. } = signing_pair(&keys, secrets, now)?;
    let is_file = |setting: &Value<'_>| secrets == Secrets::Read && !names_token(*setting);
    let key_file = keys.get("key").filter(is_file).and_then(Value::path);
    Some(Arc::new(Signing { key, key_file, certificate, also_published: others?.concat() }))
}

/// Reads the `mirror_signing` section.
pub fn mirror_key(section: Value<'_>, secrets: Secrets, now: Timestamp) -> Option<SigningKey> {
    let keys = section.mapping(&["key", "cert"])?;
    Some(signing_pair(&keys, secrets, now)?.key)
}

/// Reads one item of the `decryption` of an entry of `outbound`.
pub fn decryption_pair(
    section: Value<'_>,
    secrets: Secrets,
    now: Timestamp,
) -> Option<(Pair, Arc<DecryptionKey>)> {
    let keys = section.mapping(&["key", "cert"])?;
    let pair = pair(&keys, secrets, MAKE_A_PAIR)?;
    warn_of_expiry(keys.get("cert")?, [&pair.certificate], "some IdPs mind that; renew it", now);
    if !pair.certificate.public_key().is_ok_and(|key| key.can_encrypt()) {
        return keys.get("cert")?.reject(KeyError::DecryptionKeyNotRsa.to_string(), MAKE_A_PAIR);
    }
    let key = DecryptionKey::new(pair.key.private_key().clone(), &pair.chain).ok()?;
    Some((pair, Arc::new(key)))
}

fn signing_pair(keys: &Mapping<'_>, secrets: Secrets, now: Timestamp) -> Option<Pair> {
    let pair = pair(keys, secrets, MAKE_A_PAIR)?;
    let help = "some SPs mind that; roll the key over";
    warn_of_expiry(keys.get("cert")?, [&pair.certificate], help, now);
    Some(pair)
}

fn pair(keys: &Mapping<'_>, secrets: Secrets, help: &str) -> Option<Pair> {
    let key_entry = keys.require("key");
    let chain = keys.require("cert").and_then(|value| read_named(value, help, certificates));
    let pair = match secrets {
        Secrets::Read => with_private_key(private_key(key_entry?, help, Ok)?, chain?),
        Secrets::Skip => with_throwaway_key(chain?),
    };
    match pair {
        Ok(pair) => Some(pair),
        Err(cause) if key_entry.is_some_and(names_token) => {
            keys.whole.reject_secret(cause.to_string(), help)
        }
        Err(cause) => keys.whole.reject(cause.to_string(), help),
    }
}

fn with_private_key(key: PrivateKey, chain: Vec<Certificate>) -> Result<Pair, KeyFileError> {
    let key = SigningKey::new(key, &chain)?;
    Ok(Pair { certificate: key.certificate().clone(), key, chain })
}

fn with_throwaway_key(chain: Vec<Certificate>) -> Result<Pair, KeyFileError> {
    static THROWAWAY: LazyLock<Result<SigningKey, Refusal>> =
        LazyLock::new(|| SigningKey::generate("throwaway", 2048));
    let certificate =
        Certificate::leaves(&chain).next().ok_or(KeyFileError::OnlyAuthorities)?.clone();
    if certificate.public_key()?.is_legacy() {
        return Err(KeyError::SigningKeyTooShort { min_bits: 2048 }.into());
    }
    let key = THROWAWAY.clone()?;
    Ok(Pair { key, certificate, chain })
}

/// Reads the `tls` section of a listener.
pub fn tls(section: Value<'_>, secrets: Secrets, now: Timestamp) -> Option<Tls> {
    const HELP: &str = "`cert` has the server's certificate and its chain, and `key` its key";
    let keys = section.mapping(&["key", "cert"])?;
    let Pair { key, certificate, chain } = pair(&keys, secrets, HELP)?;
    let acceptor = match crate::http::tls::server(&key, &chain) {
        Ok(acceptor) => acceptor,
        Err(cause) => return section.reject(format!("cannot set up TLS: {cause}"), HELP),
    };
    warn_of_expiry(keys.get("cert")?, [&certificate], "renew it, and reload", now);
    Some(Tls { acceptor, certificate })
}

/// `published` are the encryption certificates in the SP's metadata, if that could be read.
pub fn decryption_key(
    setting: Value<'_>,
    published: Option<&[Certificate]>,
    now: Timestamp,
) -> Option<Arc<DecryptionKey>> {
    let key =
        private_key(setting, "name the private key that the SP itself decrypts with", |key| {
            DecryptionKey::new(key, published.unwrap_or_default())
        })?;
    if published.is_some() && key.certificate().is_none() {
        let message = "no encryption certificate in the SP's metadata belongs to this key";
        setting
            .warning(Code::DecryptionKeyUnpublished, message)
            .help("that is expected during a key rollover; otherwise this may be the wrong file");
    }
    let help = "some IdPs mind that; renew it in the SP's metadata";
    warn_of_expiry(setting, key.certificate(), help, now);
    Some(Arc::new(key))
}

/// Reads the certificates under `trust`.
pub fn metadata_signers(setting: Value<'_>, now: Timestamp) -> Option<Vec<Certificate>> {
    let help = "name the certificate that the federation signs its metadata with";
    let signers = read_named(setting, help, |path| with_usable_keys(certificates(path)?))?;
    let help =
        "a pinned signer goes on working, but a CA does not; ask the federation for its next one";
    warn_of_expiry(setting, &signers, help, now);
    Some(signers)
}

/// Warns if all of the certificates expire soon. Among several, one that lasts is enough.
fn warn_of_expiry<'a>(
    setting: Value<'_>,
    certificates: impl IntoIterator<Item = &'a Certificate>,
    help: &str,
    now: Timestamp,
) {
    let Some(end) = certificates.into_iter().filter_map(Certificate::expires).max() else {
        return;
    };
    if end.duration_since(now) < EXPIRY_NOTICE {
        let verb = if end <= now { "expired" } else { "expires" };
        let message = format!("the certificate {verb} on {}", end.strftime("%F"));
        setting.warning(Code::CertificateExpiry, message).help(help);
    }
}

/// Fails unless attrgate accepts the key of each certificate.
fn with_usable_keys(certificates: Vec<Certificate>) -> Result<Vec<Certificate>, KeyFileError> {
    for certificate in &certificates {
        certificate.public_key()?;
    }
    Ok(certificates)
}

fn leaf_certificates(path: &Path) -> Result<Vec<Certificate>, KeyFileError> {
    with_usable_keys(Certificate::leaves(&certificates(path)?).cloned().collect())
}

fn names_token(setting: Value<'_>) -> bool {
    setting.is_single_value() && setting.text().is_some_and(|text| TokenUri::is_one(&text))
}

/// Reads the private key that a file or a `pkcs11:` URI names, and passes it to `finish`.
fn private_key<T>(
    setting: Value<'_>,
    help: &str,
    finish: impl FnOnce(PrivateKey) -> Result<T, KeyError>,
) -> Option<T> {
    let text = setting.text()?;
    if !TokenUri::is_one(&text) {
        return read_named(setting, help, |path| {
            Ok::<_, KeyFileError>(finish(PrivateKey::from_pem_or_der(&std::fs::read(path)?)?)?)
        });
    }
    let place = setting.place();
    let uri = TokenUri::parse(&text, crate::sys::files::folder_of(&place.file.path));
    match uri.map_err(KeyError::from).and_then(PrivateKey::in_token).and_then(finish) {
        Ok(key) => Some(key),
        // The URI may hold a PIN, so its line is not shown.
        Err(cause) => setting.reject_secret(format!("cannot use this key: {cause}"), WRITE_A_URI),
    }
}

fn certificates(path: &Path) -> Result<Vec<Certificate>, KeyFileError> {
    Ok(Certificate::all_from_pem_or_der(&std::fs::read(path)?)?)
}
