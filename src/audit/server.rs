//! Where a PostgreSQL server is, and how to know that it is the right one.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::net::IpAddr;
use std::path::Path;

use openssl::ssl::SslConnector;
use percent_encoding::percent_decode_str;
use tokio_postgres::Config;
use tokio_postgres::config::{Host, LoadBalanceHosts, SslMode};

use crate::text::with_causes;
use crate::xmlsec::{TlsClientError, tls_client};

const DEFAULT_PORT: u16 = 5432;

/// Says why a PostgreSQL URL cannot be used. No message quotes the URL, which may hold a password.
#[derive(Debug, thiserror::Error)]
pub enum UrlError {
    #[error("`sslmode` must be `verify-full` or `disable`")]
    SslMode,
    #[error("it names no host; for a socket, add `?host=/run/postgresql`")]
    NoHost,
    #[error("{}", with_causes(.0))]
    Syntax(#[from] tokio_postgres::Error),
    #[error(transparent)]
    Tls(#[from] TlsClientError),
}

/// The settings for connecting to a PostgreSQL server. It has no `Debug`, and displays no password.
#[derive(Clone)]
pub struct Server {
    config: Config,
    pub(super) tls: SslConnector,
}

impl Server {
    /// Reads a URL as libpq takes it. `sslrootcert` is relative to `folder`.
    ///
    /// TLS is always verified. Only a server on this host does without TLS, unless the URL says so.
    pub fn parse(url: &str, folder: &Path) -> Result<Self, UrlError> {
        let Split { rest, mode, authorities } = Split::of(url)?;
        let mut config: Config = rest.parse()?;
        if config.get_hosts().is_empty() {
            return Err(UrlError::NoHost);
        }
        let is_local = config.get_hosts().iter().all(is_local)
            && config.get_hostaddrs().iter().all(IpAddr::is_loopback);
        let by_default =
            if is_local && authorities.is_none() { SslMode::Disable } else { SslMode::Require };
        config.ssl_mode(mode.unwrap_or(by_default));
        if config.get_application_name().is_none() {
            config.application_name("attrgate");
        }
        let authorities = authorities.filter(|path| path != "system").map(|path| folder.join(path));
        Ok(Self { config, tls: tls_client(authorities.as_deref())? })
    }

    /// Returns a text that tells this store from any other, and holds no password.
    pub(super) fn identity(&self) -> String {
        let config = &self.config;
        let place = (config.get_hosts(), config.get_ports(), config.get_dbname());
        // These two decide in which schema the tables are.
        let session = (config.get_user(), config.get_options());
        format!("{place:?} {session:?}")
    }

    /// Returns the settings for each host alone, in the order in which to try them. tokio-postgres
    /// would try them itself, but it would wait without end for one that is silent.
    pub(super) fn hosts(&self) -> Vec<Config> {
        let hosts = self.config.get_hosts();
        let addresses = self.config.get_hostaddrs();
        let ports = self.config.get_ports();
        let lists_match = (ports.len() <= 1 || ports.len() == hosts.len())
            && (addresses.is_empty() || addresses.len() == hosts.len());
        if !lists_match {
            // Connecting with these settings reports the mistake.
            return vec![self.config.clone()];
        }
        let mut order = Vec::from_iter(hosts.iter().enumerate());
        if self.config.get_load_balance_hosts() == LoadBalanceHosts::Random {
            let random = RandomState::new();
            order.sort_by_key(|(index, _)| random.hash_one(index));
        }
        let settings = order.into_iter().map(|(index, host)| {
            let mut config = without_hosts(&self.config);
            match host {
                Host::Tcp(name) => config.host(name),
                Host::Unix(folder) => config.host_path(folder),
            };
            config.port(ports.get(index).or(ports.first()).copied().unwrap_or(DEFAULT_PORT));
            if let Some(&address) = addresses.get(index) {
                config.hostaddr(address);
            }
            config
        });
        settings.collect()
    }
}

/// A URL, with the options for TLS taken out, since tokio-postgres does not know all of them.
struct Split {
    rest: String,
    mode: Option<SslMode>,
    authorities: Option<String>,
}

impl Split {
    fn of(url: &str) -> Result<Self, UrlError> {
        let Some((base, query)) = url.rsplit_once('?').filter(|(_, query)| query.contains('='))
        else {
            return Ok(Self { rest: url.to_owned(), mode: None, authorities: None });
        };
        let mut mode = None;
        let mut authorities = None;
        let mut others = Vec::new();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            match pair.split_once('=') {
                Some(("sslmode", "disable")) => mode = Some(SslMode::Disable),
                Some(("sslmode", "require" | "verify-ca" | "verify-full")) => {
                    mode = Some(SslMode::Require);
                }
                Some(("sslmode", _)) => return Err(UrlError::SslMode),
                Some(("sslrootcert", path)) => {
                    authorities = Some(percent_decode_str(path).decode_utf8_lossy().into_owned());
                }
                _ => others.push(pair),
            }
        }
        let rest = if others.is_empty() {
            base.to_owned()
        } else {
            format!("{base}?{}", others.join("&"))
        };
        Ok(Self { rest, mode, authorities })
    }
}

/// A `Config` has no way to remove a host, so this copies everything else.
fn without_hosts(original: &Config) -> Config {
    let mut copy = Config::new();
    copy.ssl_mode(original.get_ssl_mode())
        .ssl_negotiation(original.get_ssl_negotiation())
        .channel_binding(original.get_channel_binding())
        .target_session_attrs(original.get_target_session_attrs())
        .keepalives(original.get_keepalives())
        .keepalives_idle(original.get_keepalives_idle());
    if let Some(user) = original.get_user() {
        copy.user(user);
    }
    if let Some(password) = original.get_password() {
        copy.password(password);
    }
    if let Some(database) = original.get_dbname() {
        copy.dbname(database);
    }
    if let Some(options) = original.get_options() {
        copy.options(options);
    }
    if let Some(name) = original.get_application_name() {
        copy.application_name(name);
    }
    if let Some(&timeout) = original.get_connect_timeout() {
        copy.connect_timeout(timeout);
    }
    if let Some(&timeout) = original.get_tcp_user_timeout() {
        copy.tcp_user_timeout(timeout);
    }
    if let Some(interval) = original.get_keepalives_interval() {
        copy.keepalives_interval(interval);
    }
    if let Some(retries) = original.get_keepalives_retries() {
        copy.keepalives_retries(retries);
    }
    copy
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
