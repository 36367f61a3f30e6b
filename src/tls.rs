//! TLS, as every connection that attrgate makes has it: 1.2 or later, and always verified.

use std::path::Path;

use openssl::error::ErrorStack;
use openssl::ssl::{SslConnector, SslConnectorBuilder, SslMethod, SslVersion};
use openssl::x509::X509;
use openssl::x509::store::X509StoreBuilder;

/// Trusts only the certificates in the file `authorities` or, with none, the system's.
pub fn client(authorities: Option<&Path>) -> Result<SslConnectorBuilder, String> {
    let trusted = authorities
        .map(|path| {
            certificates(path).map_err(|cause| format!("cannot use {}: {cause}", path.display()))
        })
        .transpose()?;
    let build = || -> Result<_, ErrorStack> {
        let mut builder = SslConnector::builder(SslMethod::tls_client())?;
        builder.set_min_proto_version(Some(SslVersion::TLS1_2))?;
        if let Some(trusted) = trusted {
            let mut store = X509StoreBuilder::new()?;
            trusted.into_iter().try_for_each(|certificate| store.add_cert(certificate))?;
            builder.set_cert_store(store.build());
        }
        Ok(builder)
    };
    build().map_err(|error| format!("cannot set up TLS: {error}"))
}

fn certificates(path: &Path) -> Result<Vec<X509>, String> {
    let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
    Ok(crate::xmlsec::Certificate::all_from_file(&bytes)?.into_iter().map(X509::from).collect())
}
