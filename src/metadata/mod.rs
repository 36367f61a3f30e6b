//! SAML metadata: which IdPs and SPs exist, with which keys and endpoints.
//!
//! A [`Source`] is a file, a folder, a URL or an MDQ server. Each document that it yields is
//! verified and reduced to a [`Feed`]. The [`Directory`] answers for all sources together.

mod affiliation;
mod datatypes;
mod directory;
mod document;
mod entity;
mod entity_hash;
mod error;
mod feed;
mod feed_reader;
mod feed_version;
mod fetch;
mod idp;
mod mirror_entry;
mod names;
mod own_idp;
mod party;
mod remote_sp;
mod replace_keys;
mod scope;
mod service_provider;
mod source;
mod sp_document;
mod spool;

pub use affiliation::Affiliation;
pub use directory::{Directory, IsIdp, NamedBy, SpListing};
pub use entity::is_web_url;
pub use entity_hash::EntityHash;
pub use error::{EntityError, Error};
pub use feed::{Counts, Feed};
pub use feed_reader::{FeedReader, Wanted};
pub use idp::Idp;
pub use mirror_entry::{MirrorEntry, Section};
pub use names::{CATEGORY, CATEGORY_SUPPORT, MD, MDRPI, SHIBMD};
pub use own_idp::OwnIdp;
pub use party::{EntityAttribute, Help, Parties, Party, Requested, is_in_organization};
pub use remote_sp::{RemoteEndpoint, RemoteSp};
pub use replace_keys::replace_keys;
pub use service_provider::{Endpoint, ListedSp, Role, ServiceProvider};
pub use source::{Access, Location, Source, SourceSettings};
pub use sp_document::SpDocument;
