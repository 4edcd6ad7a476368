//! Real HTTP at both ends of the tree: the front that clients call, and the gateway to the user's own server.

mod conditions;
mod exchange;
mod fields;
mod front;
mod gateway;
mod policy;
mod reply;
mod server;
mod status_fields;
mod tls;

pub(crate) use self::exchange::{ClientAction, Part};
pub(crate) use self::front::Front;
pub(crate) use self::gateway::Gateway;
pub use self::server::serve_http;
pub use self::tls::check_roots;
