//! The controller's gRPC server, which nodes attach to and `ctl` calls.

use std::net::{IpAddr, SocketAddr};

use cachetree_node::os;
use cachetree_proto::internal::Frame;
use cachetree_proto::internal::controller_server::{Controller, ControllerServer};
use cachetree_proto::{Access, AgentNotice, Notice, ProcessId};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};

use crate::Error;
use crate::live::Handle;
use crate::slurm::HostNews;

pub(crate) enum Event {
    /// Of one generation of one process.
    Node(ProcessId, u32, News),
    /// Of the host with this index in the allocation.
    Host(u32, HostNews),
}

pub(crate) enum News {
    /// `ip` is where it called from, and so where others can reach it.
    Attached {
        pid: u32,
        ip: Option<IpAddr>,
        orders: UnboundedSender<Frame>,
    },
    Notices(Frame),
    /// The status of a process on this host has yet to be collected.
    Exited {
        status: Option<String>,
        last_words: String,
    },
}

struct Service {
    events: UnboundedSender<Event>,
    /// Only for a live cluster.
    commands: Option<Handle>,
}

/// Starts the server, and returns its address.
pub(crate) fn serve(
    address: SocketAddr,
    access: &Access,
    events: UnboundedSender<Event>,
    commands: Option<Handle>,
) -> Result<SocketAddr, Error> {
    let (incoming, address) = cachetree_proto::incoming(address)?;
    let service = ControllerServer::new(Service { events, commands }).max_decoding_message_size(usize::MAX);
    tokio::spawn(access.server()?.add_service(access.guard(service)).serve_with_incoming(incoming));
    Ok(address)
}

#[tonic::async_trait]
impl Controller for Service {
    type AttachStream = BoxStream<Frame>;
    type HostStream = BoxStream<Frame>;

    async fn attach(&self, request: Request<Streaming<Frame>>) -> Result<Response<Self::AttachStream>, Status> {
        let (ip, mut frames) = (request.remote_addr().map(|address| address.ip()), request.into_inner());
        let Some(Ok(Notice::Hello { process, generation, pid })) = frames.message().await?.map(|frame| frame.first())
        else {
            return Err(Status::invalid_argument("a node must first say who it is"));
        };
        let ((orders, receiver), events) = (unbounded_channel(), self.events.clone());
        let post = move |news| drop(events.send(Event::Node(process, generation, news)));
        post(News::Attached { pid, ip, orders });
        tokio::spawn(async move {
            while let Ok(Some(frame)) = frames.message().await {
                post(News::Notices(frame));
            }
        });
        Ok(Response::new(Box::pin(UnboundedReceiverStream::new(receiver).map(Ok))))
    }

    async fn host(&self, request: Request<Streaming<Frame>>) -> Result<Response<Self::HostStream>, Status> {
        let mut frames = request.into_inner();
        let Some(Ok(AgentNotice::Hello { host })) = frames.message().await?.map(|frame| frame.first()) else {
            return Err(Status::invalid_argument("an agent must first say who it is"));
        };
        let ((orders, receiver), events) = (unbounded_channel(), self.events.clone());
        let _ = events.send(Event::Host(host, HostNews::Attached(orders)));
        tokio::spawn(async move {
            while let Ok(Some(frame)) = frames.message().await {
                let _ = events.send(match frame.first() {
                    Ok(AgentNotice::Pong { sent, reading }) => {
                        Event::Host(host, HostNews::Pong { sent, theirs: reading, received: os::monotonic() })
                    }
                    Ok(AgentNotice::Exited { process, generation, status, last_words }) => {
                        Event::Node(process, generation, News::Exited { status: Some(status), last_words })
                    }
                    Ok(AgentNotice::Hello { .. }) | Err(_) => break,
                });
            }
        });
        Ok(Response::new(Box::pin(UnboundedReceiverStream::new(receiver).map(Ok))))
    }

    async fn command(&self, request: Request<Frame>) -> Result<Response<Frame>, Status> {
        let commands = self.commands.as_ref().ok_or_else(|| Status::failed_precondition("a run takes no commands"))?;
        let (protocol, command): (String, _) = request.get_ref().first().map_err(|_| other_version())?;
        if protocol != cachetree_proto::protocol() {
            return Err(other_version());
        }
        Ok(Response::new(Frame::of(&commands.send(command).await)))
    }
}

fn other_version() -> Status {
    Status::failed_precondition(format!(
        "the cluster runs another version of cachetree, {}",
        cachetree_proto::protocol()
    ))
}
