//! Turns `attrgate.yaml`, and the files that it names, into checked settings.
//!
//! Nothing here uses the network, and nothing changes after it has been read. Some of a service's
//! settings can only be checked against its metadata. So [`read`] hands its [`Sections`] to the
//! caller, `server::load`, which fetches the metadata and then has each service read to its end.

mod admin;
mod audit;
mod document;
mod inherited;
mod keys;
mod limits;
mod outbound;
mod pages;
mod services;
mod settings;
mod shared;
mod sources;
mod timeouts;
mod upstream;
mod values;

pub use admin::AdminSettings;
pub use document::{Sections, read, read_audit, read_service_folders};
pub use keys::{Secrets, Signing};
pub use outbound::{OutboundEntry, OutboundSite};
pub use pages::Pages;
pub use services::{Position, ServiceEntry, Site, SpLocation, SpOrigin, is_service_name};
pub use settings::Config;
pub use shared::SharedFiles;
pub use sources::{SourceDefaults, SourceEntry};
pub use values::read_named;
