//! attrgate in front of an IdP whose answers each test dictates. `lab/outbound` has real IdPs.

mod audience;
mod back_channel;
mod metadata;
mod observe;
mod pages;
mod records;
mod slow_pages;
mod transport;
mod urls;
