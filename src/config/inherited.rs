//! The top-level keys that every service and every IdP takes over.

use std::sync::Arc;

use super::keys::Secrets;
use super::pages::Pages;
use super::values::read_named;
use crate::policy::{PairwiseSecret, Policy, PolicyCache, ServiceReader};
use crate::problem::Code;
use crate::yaml::{Mapping, Value};

const MAKE_A_SECRET: &str =
    "make one with `openssl rand -base64 32 > pairwise.secret`, and never change or lose it";

/// A key with a mistake, which has been reported, counts as left out.
#[derive(Clone)]
pub struct Inherited {
    pages: Pages,
    pairwise_secret: Option<PairwiseSecret>,
    /// This is true even if the secret has not been read.
    names_pairwise_secret: bool,
}

impl Inherited {
    pub fn read(keys: &Mapping<'_>, secrets: Secrets) -> Self {
        let secret = keys.get("pairwise_secret").filter(|_| secrets == Secrets::Read);
        Self {
            pages: keys
                .get("pages")
                .and_then(|section| Pages::default().overlaid(section))
                .unwrap_or_default(),
            pairwise_secret: secret.and_then(pairwise_secret),
            names_pairwise_secret: keys.seems_to_have("pairwise_secret"),
        }
    }

    /// Reads the `pages` of a service or an IdP, which has these `keys`.
    pub fn pages(&self, keys: &Mapping<'_>) -> Option<Pages> {
        keys.or("pages", self.pages.clone(), |section| self.pages.overlaid(section))
    }

    /// Reads the `policy` of a service or an IdP, and gives it the secret.
    pub fn policy(
        &self,
        keys: &Mapping<'_>,
        reader: ServiceReader<'_>,
        cache: &mut PolicyCache<'_>,
    ) -> Option<Arc<Policy>> {
        let setting = keys.require("policy")?;
        let secret = self.pairwise_secret.as_ref();
        let policy =
            cache.load(&setting.path()?, setting.place(), reader, secret, setting.problems())?;
        if policy.derives() && !self.names_pairwise_secret {
            let message = "this policy derives a pairwise-id, which needs the top-level key `pairwise_secret`";
            setting.error(Code::MissingKey, message).help(MAKE_A_SECRET);
            return None;
        }
        Some(policy)
    }
}

fn pairwise_secret(setting: Value<'_>) -> Option<PairwiseSecret> {
    read_named(setting, MAKE_A_SECRET, |path| {
        let text = crate::text::read_file(path)?;
        PairwiseSecret::new(text.as_bytes()).map_err(std::io::Error::other)
    })
}
