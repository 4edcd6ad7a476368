//! From a bootstrap to a running driver: attach to the controller, listen, and join the neighbours.

use std::sync::Arc;

use cachetree_core::Network;
use cachetree_proto::internal::Frame;
use cachetree_proto::internal::controller_client::ControllerClient;
use cachetree_proto::{Access, Addresses, Bootstrap, Notice, Order};
use cachetree_scenario::Tree;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio_stream::wrappers::UnboundedReceiverStream;

use crate::driver::{Driver, Inbox, Input};
use crate::edges::{self, Edges};
use crate::http::{Front, Gateway};
use crate::pace::Pace;
use crate::{Clock, Error, grpc, probe};

pub(crate) async fn serve(bootstrap: Bootstrap) -> Result<(), Error> {
    let (sender, mut inputs) = unbounded_channel();
    let inbox = Inbox(sender);
    let controller = attach(&bootstrap, inbox.clone()).await?;
    let tell = |notice| drop(controller.send(Frame::of(&notice)));

    let setup = match inputs.recv().await {
        Some(Input::Order(Order::Setup(setup))) => *setup,
        Some(Input::Orphaned) => return Ok(()),
        _ => return Err(Error::OutOfTurn),
    };
    let is_origin = setup.vertices.iter().any(|vertex| vertex.id == Tree::ORIGIN);
    let server = setup.live.as_ref().and_then(|live| live.gateway.as_ref()).filter(|_| is_origin);
    let gateway = server.map(|server| Gateway::new(server, setup.rules.timeout.into(), inbox.clone())).transpose()?;
    let is_live = setup.live.is_some();
    let hosted = setup.vertices.iter().map(|vertex| vertex.id);
    let front = setup.live.map(|live| Arc::new(Front::new(live, hosted, inbox.clone())));
    tell(Notice::Listening(listen(setup.addresses, front, &bootstrap.access, &inbox).await?));
    let mut edges = Edges::new(&setup.neighbours);
    let request_crossings = setup.rules.request_crossings;
    let network = Network::new(setup.rules, setup.vertices)?;
    let pace = Pace::new(network.least_delay_out(), request_crossings, is_live);

    // Neighbours that start first, and clients, do not wait for this process.
    let mut early = Vec::new();
    let mut owes_notice = false;
    while let Some(input) = inputs.recv().await {
        match input {
            Input::Order(Order::Wire(neighbours)) => {
                owes_notice = true;
                for (other, address) in neighbours {
                    let access = bootstrap.access.clone();
                    tokio::spawn(edges::dial(bootstrap.process, other, address, access, inbox.clone()));
                }
            }
            Input::Joined(process, stream) => edges.connect(process, stream),
            Input::Order(Order::Flush(number)) => tell(Notice::Flushed(number)),
            Input::Order(Order::Probe(address)) => {
                tell(Notice::Probed(probe::measure(address, &bootstrap.access).await?))
            }
            Input::Order(Order::Start(clock, controls)) => {
                let driver = Driver::new(network, Clock(clock), pace, edges, gateway, controller);
                return driver.run(controls, early, inputs).await;
            }
            Input::Orphaned => break,
            other => early.push(other),
        }
        if owes_notice && edges.are_connected() {
            owes_notice = false;
            tell(Notice::Wired);
        }
    }
    Ok(())
}

/// Opens the control stream, and passes its orders to `inbox`.
async fn attach(bootstrap: &Bootstrap, inbox: Inbox) -> Result<UnboundedSender<Frame>, Error> {
    let transport = bootstrap.access.connect(bootstrap.controller).await?;
    let mut client = ControllerClient::new(transport).max_decoding_message_size(usize::MAX);
    let (sender, receiver) = unbounded_channel();
    let hello = Notice::Hello { process: bootstrap.process, generation: bootstrap.generation, pid: std::process::id() };
    let _ = sender.send(Frame::of(&hello));
    let mut frames = client.attach(UnboundedReceiverStream::new(receiver)).await?.into_inner();
    tokio::spawn(async move {
        while let Ok(Some(frame)) = frames.message().await {
            frame.items().for_each(|order| inbox.post(order.map_or_else(Input::Garbled, Input::Order)));
        }
        inbox.post(Input::Orphaned);
    });
    Ok(sender)
}

/// Starts the servers, and returns the addresses that they got.
async fn listen(
    mut addresses: Addresses,
    front: Option<Arc<Front>>,
    access: &Access,
    inbox: &Inbox,
) -> Result<Addresses, Error> {
    addresses.grpc = grpc::serve(addresses.grpc, access, inbox.clone(), front.clone()).await?;
    if let Some(front) = front {
        for (&leaf, address) in &mut addresses.http {
            *address = front.listen(leaf, *address).await.map_err(|error| Error::Listen(*address, error))?;
        }
    }
    Ok(addresses)
}
