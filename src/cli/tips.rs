//! Finds the settings that would make a service's logins cheaper, and that are safe for it.
//!
//! A tip is no warning, since nothing is wrong without it.

use serde::Serialize;

use crate::config::Site;

/// One setting that a service could have.
#[derive(Serialize)]
pub struct Tip<'a> {
    service: &'a str,
    code: &'static str,
    pub message: &'static str,
}

/// Only Shibboleth SP gets tips. Metadata does not say whether another SP insists on encryption,
/// and most refuse ECDSA.
pub fn for_service(site: &Site) -> Vec<Tip<'_>> {
    if !site.is_shibboleth() {
        return Vec::new();
    }
    let service = &site.service;
    let mut tips = Vec::new();
    let mut add = |code, message| tips.push(Tip { service: &service.name, code, message });
    if service.reencrypts && !service.decryption.keys.is_empty() && site.upstream.is_confidential()
    {
        add("reencrypt", "with `reencrypt: false`, Shibboleth need not decrypt each login again");
    }
    if !site.signing.is_ecdsa() {
        add("ecdsa", "Shibboleth accepts an ECDSA key under `signing`, which signs much faster");
    }
    tips
}
