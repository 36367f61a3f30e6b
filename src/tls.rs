//! TLS, as every listener and connection has it: 1.2 or later, and always verified.

use std::path::Path;

use openssl::error::ErrorStack;
use openssl::ssl::{
    AlpnError, SslAcceptor, SslConnector, SslConnectorBuilder, SslMethod, SslVersion,
};
use openssl::x509::X509;
use openssl::x509::store::X509StoreBuilder;

use crate::xmlsec::{Certificate, SigningKey};

/// As ALPN lists them.
pub const HTTP1: &[u8] = b"\x08http/1.1";
pub const HTTP2: &[u8] = b"\x02h2";
const EITHER: &[u8] = b"\x02h2\x08http/1.1";

/// Mozilla's intermediate profile. `chain` may have the server's own certificate anywhere in it.
pub fn server(pair: &SigningKey, chain: &[Certificate]) -> Result<SslAcceptor, String> {
    let build = || -> Result<_, ErrorStack> {
        let mut builder = SslAcceptor::mozilla_intermediate_v5(SslMethod::tls_server())?;
        builder.set_private_key(&openssl::pkey::PKey::from(pair.private_key().clone()))?;
        builder.set_certificate(&X509::from(pair.certificate().clone()))?;
        let mut others = chain.iter().filter(|it| it.base64() != pair.certificate().base64());
        others.try_for_each(|it| builder.add_extra_chain_cert(it.clone().into()))?;
        builder.set_alpn_select_callback(|_, offered| {
            openssl::ssl::select_next_proto(EITHER, offered).ok_or(AlpnError::NOACK)
        });
        Ok(builder.build())
    };
    build().map_err(|error| format!("cannot set up TLS: {error}"))
}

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
        } else if cfg!(feature = "vendored") {
            // A built-in OpenSSL looks only under the prefix that it was built with.
            if let Some(bundle) = openssl_probe::probe().cert_file {
                builder.set_ca_file(bundle)?;
            }
        }
        Ok(builder)
    };
    build().map_err(|error| format!("cannot set up TLS: {error}"))
}

fn certificates(path: &Path) -> Result<Vec<X509>, String> {
    let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
    Ok(Certificate::all_from_file(&bytes)?.into_iter().map(X509::from).collect())
}
