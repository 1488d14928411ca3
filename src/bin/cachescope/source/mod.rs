//! Where snapshots come from: running instances, servers and files.

mod client;
mod document;
mod fleet;
mod proxy;
mod server;
mod stored;
mod target;

pub use fleet::{Answer, Fleet};
pub use server::ServerArgs;
pub use stored::{Stored, is_stored};
pub use target::Target;

/// Where an application serves unless it is told otherwise.
pub const USUAL_URL: &str = "http://127.0.0.1:9779";
