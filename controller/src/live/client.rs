//! The client of `cachetree.v1.Control` that `ctl` and the Rust API share.

use std::net::SocketAddr;

use cachetree_node::causes;
use cachetree_proto::v1::PurgeRequest;
use cachetree_proto::v1::control_client::ControlClient;
use cachetree_proto::v1::purge_request::Target;
use cachetree_proto::{Access, Transport};
use tonic::Status;

pub type Client = ControlClient<Transport>;

/// Connects to the cluster with this locator, `ADDRESS/SECRET`.
pub async fn connect(locator: &str) -> Result<Client, Status> {
    let (address, secret) = split_locator(locator)
        .ok_or_else(|| Status::invalid_argument("CACHETREE_CLUSTER is not as `cachetree up` gave it"))?;
    let transport = Access { secret: secret.to_owned(), tls: None }.connect(address).await;
    let transport = transport
        .map_err(|error| Status::unavailable(format!("no cluster answers at {address}: {}", causes(&error))))?;
    Ok(ControlClient::new(transport).max_decoding_message_size(usize::MAX))
}

/// A purge of a URL, a path, or `all`.
pub fn purge_request(url: &str) -> PurgeRequest {
    PurgeRequest { target: Some(if url == "all" { Target::All(true) } else { Target::Url(url.to_owned()) }) }
}

/// A purge of all responses with this tag.
pub fn tag_purge_request(tag: &str) -> PurgeRequest {
    PurgeRequest { target: Some(Target::Tag(tag.to_owned())) }
}

/// The secret travels in plain text, so only an address on loopback will do.
fn split_locator(locator: &str) -> Option<(SocketAddr, &str)> {
    let (address, secret) = locator.trim().split_once('/')?;
    let address: SocketAddr = address.parse().ok()?;
    address.ip().is_loopback().then_some((address, secret))
}
