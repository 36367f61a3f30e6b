//! What `init` and `service add` share: the first files of a new service.

pub mod cases;
pub mod policy;
mod staging;

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use minijinja::{Environment, Value};

pub use staging::{Secrecy, Staging, StagingError};

use super::exit::Failure;
use crate::metadata::{Directory, NamedBy};
use crate::text::{Printable, Quoted, closest};
use crate::xmlsec::{SigningKey, TokenUri};
use crate::yaml::Yaml;

const KEY_BITS: u32 = 3072;

/// The kinds of signing key that attrgate makes.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum KeyType {
    /// RSA-3072, which every SP accepts
    Rsa,
    /// ECDSA on P-256, which signs much faster, and which many SPs refuse
    Ecdsa,
}

/// The flags that say whose users may log in.
#[derive(clap::Args)]
#[group(id = "idp_choice", multiple = false)]
pub struct IdpChoice {
    /// An IdP that the SP lets in today; repeat it for several
    #[arg(long = "idp", value_name = "ENTITY_ID", num_args = 1..)]
    pub idps: Vec<String>,
    /// Accept every IdP in the metadata. Only for an SP that does so today, and checks the Issuer
    #[arg(long)]
    pub any_idp: bool,
}

impl IdpChoice {
    /// Fails for an IdP that nobody could log in from, which is most likely a slip.
    pub fn check_against(&self, directory: &Directory, now: Timestamp) -> Result<(), Failure> {
        for entity_id in &self.idps {
            directory.look_up(entity_id, NamedBy::Anyone);
            let Err(refusal) = directory.find_idp(entity_id, now) else { continue };
            let known = directory.idps(&[]);
            let likely = closest(entity_id, known.iter().map(|idp| idp.party.entity_id.as_str()));
            let hint = likely.filter(|likely| likely != entity_id);
            let hint = hint.map(|likely| format!("; did you mean {}?", Quoted(likely)));
            return Err(format!("--idp: {refusal}{}", hint.unwrap_or_default()).into());
        }
        Ok(())
    }
}

/// Writes a new key and its certificate, as `STEM.key` and `STEM.crt`.
pub fn write_signing_key(
    staging: &mut Staging,
    stem: &str,
    key_type: KeyType,
) -> Result<SigningKey, Failure> {
    let key = match key_type {
        KeyType::Rsa => SigningKey::generate("attrgate", KEY_BITS)?,
        KeyType::Ecdsa => SigningKey::generate_ecdsa("attrgate")?,
    };
    staging.write(&format!("{stem}.key"), &key.private_key().to_pem()?, Secrecy::Secret)?;
    staging.write(&format!("{stem}.crt"), &key.certificate().to_pem()?, Secrecy::Public)?;
    Ok(key)
}

/// Copies the SP's keys to `STEM-1.key` and so on, and returns those names.
pub fn copy_decryption_keys(
    staging: &mut Staging,
    keys: &[PathBuf],
    stem: &str,
) -> Result<Vec<String>, StagingError> {
    let numbered = keys.iter().zip(1..);
    numbered.map(|(key, number)| copy_key(staging, key, &format!("{stem}-{number}.key"))).collect()
}

/// Returns the value for a key in the configuration: a `pkcs11:` URI as it is, or the `name` of a
/// copy of the file.
pub fn copy_key(staging: &mut Staging, key: &Path, name: &str) -> Result<String, StagingError> {
    match key.to_str().filter(|text| TokenUri::is_one(text)) {
        Some(uri) => Ok(uri.to_owned()),
        None => staging.copy(key, name, Secrecy::Secret),
    }
}

/// Returns the value for `trust`: the word `tls`, or the `name` of a copy of the certificate.
pub fn copy_trust(staging: &mut Staging, trust: &Path, name: &str) -> Result<String, StagingError> {
    if trust == "tls" { Ok("tls".to_owned()) } else { staging.copy(trust, name, Secrecy::Public) }
}

/// Fills in a template. Its filter `yaml` quotes a value, and `text` makes one safe to print.
pub fn render(template: &str, facts: &Value) -> Result<String, minijinja::Error> {
    let mut environment = Environment::new();
    environment
        .add_filter("yaml", |text: &str| Yaml::text(text.replace("${", "$${")).on_one_line());
    environment.add_filter("text", |text: &str| Printable(text).to_string());
    Ok(environment.render_str(template, facts)? + "\n")
}
