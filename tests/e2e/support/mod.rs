mod gateway;
mod http;
mod keys;
mod message;
mod output;
mod setup;
mod tools;

pub use gateway::*;
pub use http::*;
pub use keys::*;
pub use message::*;
pub use output::*;
pub use setup::*;
pub use tools::*;
