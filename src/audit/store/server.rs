//! Where a PostgreSQL server is, and how to know that it is the right one.

use std::fmt;
use std::net::IpAddr;
use std::path::Path;

use openssl::ssl::SslConnector;
use percent_encoding::percent_decode_str;
use tokio_postgres::Config;
use tokio_postgres::config::{Host, SslMode};

use crate::tls;

/// Has no `Debug`, and shows no password.
#[derive(Clone)]
pub struct Server {
    pub(super) config: Config,
    pub(super) tls: SslConnector,
}

impl Server {
    /// Takes libpq's URL. TLS is always verified, and only a server on this host can do without
    /// unless the URL says so. `sslrootcert` is relative to `folder`.
    pub fn parse(url: &str, folder: &Path) -> Result<Self, String> {
        let (base, query) =
            url.rsplit_once('?').filter(|(_, query)| query.contains('=')).unwrap_or((url, ""));
        let (mut mode, mut authorities, mut others) = (None, None, Vec::new());
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            match pair.split_once('=') {
                Some(("sslmode", "disable")) => mode = Some(SslMode::Disable),
                Some(("sslmode", "require" | "verify-ca" | "verify-full")) => {
                    mode = Some(SslMode::Require)
                }
                Some(("sslmode", _)) => {
                    return Err("`sslmode` must be `verify-full` or `disable`".into());
                }
                Some(("sslrootcert", path)) => {
                    authorities = Some(percent_decode_str(path).decode_utf8_lossy())
                }
                _ => others.push(pair),
            }
        }
        let rest = if others.is_empty() {
            base.to_owned()
        } else {
            format!("{base}?{}", others.join("&"))
        };
        let mut config: Config = rest.parse().map_err(|error| crate::text::with_causes(&error))?;
        if config.get_hosts().is_empty() {
            return Err("it names no host; for a socket, add `?host=/run/postgresql`".into());
        }
        let is_local = config.get_hosts().iter().all(is_local)
            && config.get_hostaddrs().iter().all(IpAddr::is_loopback);
        let by_default =
            if is_local && authorities.is_none() { SslMode::Disable } else { SslMode::Require };
        config.ssl_mode(mode.unwrap_or(by_default));
        if config.get_application_name().is_none() {
            config.application_name("attrgate");
        }
        let authorities =
            authorities.filter(|path| path != "system").map(|path| folder.join(&*path));
        Ok(Self { config, tls: tls::client(authorities.as_deref())?.build() })
    }
}

impl PartialEq for Server {
    fn eq(&self, other: &Self) -> bool {
        self.config == other.config
    }
}

fn is_local(host: &Host) -> bool {
    match host {
        Host::Unix(_) => true,
        Host::Tcp(name) => {
            name == "localhost" || name.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
        }
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hosts = self.config.get_hosts().iter().map(|host| match host {
            Host::Tcp(name) => name.clone(),
            Host::Unix(folder) => folder.display().to_string(),
        });
        let tls = if self.config.get_ssl_mode() == SslMode::Disable { "without" } else { "with" };
        write!(f, "PostgreSQL on {}, {tls} TLS", Vec::from_iter(hosts).join(", "))
    }
}
