//! A signed aggregate of eduGAIN's size.

use super::support::*;

pub const ENTITIES: usize = 10_000;
const LANGUAGES: [&str; 4] = ["en", "de", "fr", "it"];

/// About 10 kB: two certificates, texts in four languages, a logo and endpoints. Two in five are
/// IdPs.
fn entity(n: usize, certificate: &str) -> String {
    let url = format!("https://e{n}.example.org");
    let texts = LANGUAGES.map(|language| {
        let description = format!("Sign-in for members of institution {n}. ").repeat(4);
        let parts = [
            ("DisplayName", format!("Institution {n}")),
            ("Description", description),
            ("InformationURL", format!("{url}/{language}/about")),
            ("PrivacyStatementURL", format!("{url}/{language}/privacy")),
        ];
        parts
            .map(|(name, text)| {
                format!(r#"<mdui:{name} xml:lang="{language}">{text}</mdui:{name}>"#)
            })
            .concat()
    });
    let mut logo = [0; 2100];
    openssl::rand::rand_bytes(&mut logo).unwrap();
    let ui = format!(
        r#"<mdui:UIInfo>{}<mdui:Logo height="16" width="16">data:image/png;base64,{}</mdui:Logo></mdui:UIInfo>"#,
        texts.concat(),
        base64(logo)
    );
    let keys = ["signing", "encryption"].map(|purpose| {
        format!(r#"<KeyDescriptor use="{purpose}"><ds:KeyInfo><ds:X509Data><ds:X509Certificate>{certificate}</ds:X509Certificate></ds:X509Data></ds:KeyInfo></KeyDescriptor>"#)
    });
    let endpoints = |name: &str| {
        ["HTTP-Redirect", "HTTP-POST"]
            .map(|binding| {
                format!(r#"<{name} Binding="{BINDINGS}:{binding}" Location="{url}/{binding}"/>"#)
            })
            .concat()
    };
    let (role, scope, rest) = if n % 5 < 2 {
        (
            "IDPSSODescriptor",
            format!(r#"<shibmd:Scope regexp="false">e{n}.example.org</shibmd:Scope>"#),
            endpoints("SingleSignOnService"),
        )
    } else {
        let requests = (1..=10).map(|n| format!(r#"<RequestedAttribute Name="urn:oid:1.3.6.1.4.1.5923.1.1.1.{n}" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri"/>"#));
        let rest = format!(
            r#"<AssertionConsumerService Binding="{BINDINGS}:HTTP-POST" Location="{url}/acs" index="0"/><AttributeConsumingService index="0"><ServiceName xml:lang="en">Service {n}</ServiceName>{}</AttributeConsumingService>"#,
            String::from_iter(requests)
        );
        ("SPSSODescriptor", String::new(), rest)
    };
    let organization = ["Name", "DisplayName", "URL"].map(|part| {
        LANGUAGES
            .map(|language| {
                format!(r#"<Organization{part} xml:lang="{language}">{url}</Organization{part}>"#)
            })
            .concat()
    });
    let contacts = ["technical", "support"].map(|kind| {
        format!(r#"<ContactPerson contactType="{kind}"><GivenName>Service desk</GivenName><EmailAddress>mailto:{kind}@e{n}.example.org</EmailAddress></ContactPerson>"#)
    });
    format!(
        r#"<EntityDescriptor entityID="{url}/saml"><{role} protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol"><Extensions>{scope}{ui}</Extensions>{}{}{rest}</{role}><Organization>{}</Organization>{}</EntityDescriptor>
"#,
        keys.concat(),
        endpoints("SingleLogoutService"),
        organization.concat(),
        contacts.concat()
    )
}

/// Returns the aggregate, whose last entity is the tests' usual IdP.
pub fn federation() -> String {
    let certificate = OTHER_IDP_KEY.cert_base64();
    let mut entities = Vec::from_iter((1..ENTITIES).map(|n| entity(n, &certificate)));
    entities.push(idp_metadata(IDP, "example.org", &[IDP_KEY.cert_base64()]));
    let root = format!(
        r#"xmlns:ds="http://www.w3.org/2000/09/xmldsig#" xmlns:mdui="urn:oasis:names:tc:SAML:metadata:ui" validUntil="{}""#,
        in_seconds(86_400)
    );
    signed_feed(&entities, &root)
}
