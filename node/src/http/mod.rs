//! Real HTTP at both ends of the tree: the front that clients call, and the gateway to the user's own server.

mod answer;
mod conditions;
mod connector;
mod dates;
mod directives;
mod exchange;
mod fields;
mod freshness;
mod front;
mod gateway;
mod location;
mod reply;
mod revalidation;
mod server;
mod slice;
mod status_fields;
mod tls;
mod upstream;

pub(crate) use self::exchange::{ClientAction, Part};
pub(crate) use self::front::Front;
pub(crate) use self::gateway::Gateway;
pub use self::server::serve_http;
pub use self::tls::check_roots;
