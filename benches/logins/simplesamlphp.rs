//! SimpleSAMLphp as a SAML proxy that drops the same two attributes, under Apache with one worker.

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::common::*;
use crate::workload::{ATTRIBUTES, USUAL, attributes};

const LOGIN_PATH: &str = "/simplesaml/module.php/saml/sp/saml2-acs.php/up";
const MODULES: &str = "/usr/lib/apache2/modules";
const DROPPED: [&str; 2] = [UID, "urn:oid:2.16.756.1.2.5.1.1.2"];

pub struct SimpleSamlPhp {
    apache: Running,
    port: u16,
    _folder: Setup,
}

#[derive(Default)]
struct Cookies(BTreeMap<String, String>);

impl SimpleSamlPhp {
    pub fn start() -> Self {
        let port = free_port();
        let folder = Setup::empty();
        let here = folder.path("").display().to_string();
        let base = format!("http://127.0.0.1:{port}");
        let kept = ATTRIBUTES.iter().map(|(name, _)| name).filter(|name| !DROPPED.contains(name));
        let kept = String::from_iter(kept.map(|name| format!(", '{name}'")));
        let php = |variable: &str, entries: &str| format!("<?php ${variable} = [{entries}];");
        let settings = format!(
            "'baseurlpath' => '{base}/simplesaml/', 'certdir' => '{here}', 'metadatadir' => '{here}', 'tempdir' => '{here}',
             'secretsalt' => 'benchmark', 'timezone' => 'UTC', 'logging.handler' => 'errorlog', 'logging.level' => 3,
             'enable.saml20-idp' => true, 'session.phpsession.savepath' => '{here}', 'session.cookie.secure' => false"
        );
        let hosted = format!(
            "'urn:example:proxy' => ['host' => '__DEFAULT__', 'auth' => 'up', 'privatekey' => 'proxy.key', 'certificate' => 'proxy.crt',
             'saml20.sign.assertion' => false, 'authproc' => [50 => ['class' => 'core:AttributeLimit'{kept}]]]"
        );
        let copy = |path: String| std::fs::read(path).unwrap();
        let folder = folder
            .with("config.php", php("config", &settings))
            .with(
                "authsources.php",
                php(
                    "config",
                    &format!("'up' => ['saml:SP', 'entityID' => '{SP}', 'idp' => '{IDP}']"),
                ),
            )
            .with(
                "saml20-idp-remote.php",
                php(
                    "metadata",
                    &format!(
                        "'{IDP}' => ['SingleSignOnService' => '{IDP}', 'certificate' => 'idp.crt']"
                    ),
                ),
            )
            .with(
                "saml20-sp-remote.php",
                php("metadata", &format!("'wiki' => ['AssertionConsumerService' => '{ACS}']")),
            )
            .with("saml20-idp-hosted.php", php("metadata", &hosted))
            .with("idp.crt", copy(IDP_KEY.cert()))
            .with("proxy.crt", copy(GATE_KEY.cert()))
            .with("proxy.key", copy(GATE_KEY.key()))
            .with("apache.conf", apache_configuration(&here, port));
        // As root, Apache runs PHP as another user.
        std::fs::set_permissions(&here, PermissionsExt::from_mode(0o777)).unwrap();
        // Apache signals its whole process group when it stops.
        let mut command = Command::new("setsid");
        let apache = command
            .args(["/usr/sbin/apache2", "-DFOREGROUND", "-f"])
            .arg(folder.path("apache.conf"));
        let peer = Self { apache: Running(apache.spawn().unwrap()), port, _folder: folder };
        eventually("Apache", || std::net::TcpStream::connect(loopback(port)).ok());
        peer.cost_of_logins(10);
        peer
    }

    /// CPU microseconds from the IdP's Response to the proxy's own. The request leg is left out.
    pub fn cost_of_logins(&self, count: usize) -> f64 {
        let mint = USUAL.mint(&format!("http://127.0.0.1:{}{LOGIN_PATH}", self.port));
        let logins = Vec::from_iter((0..count).map(|_| {
            let mut cookies = Cookies::default();
            let redirect = self.browse(
                Http::get("/simplesaml/saml2/idp/SSOService.php?spentityid=wiki"),
                &mut cookies,
            );
            let request = inflate(&unbase64(
                &Http::get(redirect.header("Location").unwrap()).field("SAMLRequest").unwrap(),
            ));
            let id = request.split_once(" ID=\"").unwrap().1.split('"').next().unwrap();
            (
                Http::post(
                    LOGIN_PATH,
                    mint.response_to(Some(id), id, &mint.assertion(id, &attributes())),
                ),
                cookies,
            )
        }));
        let before = cpu_of(self.apache.0.id());
        let pages = Vec::from_iter(
            logins.into_iter().map(|(post, mut cookies)| self.browse(post, &mut cookies).text()),
        );
        let cost = (cpu_of(self.apache.0.id()) - before) / count as f64;
        for page in pages {
            let field = page
                .split_once("name=\"SAMLResponse\" value=\"")
                .unwrap_or_else(|| panic!("{page}"))
                .1;
            let xml = utf8(unbase64(field.split('"').next().unwrap()));
            assert_eq!(
                [
                    xml.matches("<saml:Attribute ").count(),
                    xml.matches("<ds:SignatureValue").count()
                ],
                [13, 1]
            );
        }
        cost
    }

    /// Follows the redirects that stay on the proxy.
    fn browse(&self, request: Http, cookies: &mut Cookies) -> Http {
        let host = format!("127.0.0.1:{}", self.port);
        let sent =
            String::from_iter(cookies.0.iter().map(|(name, value)| format!("{name}={value}; ")));
        let answer = request
            .for_host(&host)
            .with("Cookie", &sent)
            .with("Connection", "close")
            .send_to(loopback(self.port));
        let set = answer.head.lines().filter_map(|line| {
            line.strip_prefix("Set-Cookie: ")?.split(';').next()?.split_once('=')
        });
        cookies.0.extend(set.map(|(name, value)| (name.into(), value.into())));
        match answer.header("Location").and_then(|url| url.strip_prefix(&format!("http://{host}")))
        {
            Some(target) => self.browse(Http::get(target), cookies),
            None => answer,
        }
    }
}

impl Drop for SimpleSamlPhp {
    /// SIGKILL would leave its worker running.
    fn drop(&mut self) {
        signal("TERM", self.apache.0.id());
        self.apache.0.wait().ok();
    }
}

fn apache_configuration(here: &str, port: u16) -> String {
    let modules = ["mpm_prefork", "authz_core", "alias", "env"]
        .map(|name| format!("LoadModule {name}_module {MODULES}/mod_{name}.so\n"));
    let mut files = std::fs::read_dir(MODULES)
        .unwrap()
        .map(|entry| entry.unwrap().path().display().to_string());
    let php = files.find(|path| path.contains("libphp")).unwrap();
    let user = if is_root() { "User www-data\nGroup www-data" } else { "" };
    format!(
        "{}LoadModule php_module {php}\n{user}
         ServerRoot {here}\nDefaultRuntimeDir {here}\nPidFile apache.pid\nErrorLog error.log
         ServerName http://127.0.0.1:{port}\nListen 127.0.0.1:{port}
         StartServers 1\nMinSpareServers 1\nMaxRequestWorkers 1
         DocumentRoot {here}\nAlias /simplesaml /usr/share/simplesamlphp/www
         SetEnv SIMPLESAMLPHP_CONFIG_DIR {here}
         php_admin_value opcache.file_update_protection 0
         <FilesMatch \\.php$>\nSetHandler application/x-httpd-php\n</FilesMatch>\n",
        modules.concat()
    )
}
