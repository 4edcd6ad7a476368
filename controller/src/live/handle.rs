//! The ways to a live cluster's keeper: from its own process, and from another.

use std::net::SocketAddr;

use cachetree_node::causes;
use cachetree_proto::Access;
use cachetree_proto::internal::Frame;
use cachetree_proto::internal::controller_client::ControllerClient;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::sync::oneshot;

use super::{Command, Refusal, Reply};

pub(super) type Commands = UnboundedReceiver<(Command, oneshot::Sender<Reply>)>;

#[derive(Clone, Debug)]
pub struct Handle(UnboundedSender<(Command, oneshot::Sender<Reply>)>);

impl Handle {
    pub(super) fn new() -> (Self, Commands) {
        let (sender, commands) = unbounded_channel();
        (Self(sender), commands)
    }

    pub async fn send(&self, command: Command) -> Reply {
        let (sender, reply) = oneshot::channel();
        let _ = self.0.send((command, sender));
        reply.await.unwrap_or_else(|_| Err(Refusal::Failed("the cluster has stopped".to_owned())))
    }
}

/// Sends a command to the cluster with this locator, `ADDRESS/SECRET`.
pub async fn call(locator: &str, command: Command) -> Reply {
    let (address, secret) = split_locator(locator)
        .ok_or_else(|| Refusal::Invalid("CACHETREE_CLUSTER is not as `cachetree up` gave it".to_owned()))?;
    let transport = Access { secret: secret.to_owned(), tls: None }.connect(address).await;
    let transport =
        transport.map_err(|error| Refusal::Failed(format!("no cluster answers at {address}: {}", causes(&error))))?;
    let mut client = ControllerClient::new(transport).max_decoding_message_size(usize::MAX);
    let reply = client.command(Frame::of(&(cachetree_proto::protocol(), command))).await;
    let reply = reply.map_err(|status| Refusal::Failed(format!("the cluster refused: {}", status.message())))?;
    reply.get_ref().first().map_err(|error| Refusal::Failed(error.to_string()))?
}

/// The secret travels in plain text, so only an address on loopback will do.
fn split_locator(locator: &str) -> Option<(SocketAddr, &str)> {
    let (address, secret) = locator.trim().split_once('/')?;
    let address: SocketAddr = address.parse().ok()?;
    address.ip().is_loopback().then_some((address, secret))
}
