//! The streams to neighbouring processes: one for each, whatever number of hops it stands for.
//!
//! A stream that breaks has lost an unknown part of what was sent, so no flow may go on over the next one. The controller
//! hears of the break, moves the edge's hops to a new epoch, and has the edge wired again for that epoch alone.

use std::net::SocketAddr;
use std::time::Duration;

use cachetree_core::{Envelope, Time};
use cachetree_proto::internal::edge_client::EdgeClient;
use cachetree_proto::internal::edge_server::Edge;
use cachetree_proto::internal::{self, Frame, ProbeRequest, ProbeResponse};
use cachetree_proto::{Access, Convert, EdgeEnd, EdgeLoss, ProcessId};
use cachetree_scenario::VertexId;
use prost::Message;
use rustc_hash::FxHashMap;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};

use crate::Error;
use crate::inbox::{Inbox, Input};

/// The metadata in which the dialling process gives its number, and the stream's epoch.
const CALLER: &str = "cachetree-process";
const EPOCH: &str = "cachetree-epoch";
/// A batch this large leaves at once, so that the receiver can start on it.
const FULL_BATCH: usize = 128 << 10;
/// Between a dial that fails and its report, which brings the next one.
const REDIAL_PAUSE: Duration = Duration::from_millis(200);

/// The sending ends.
pub(crate) struct Edges {
    own: ProcessId,
    access: Access,
    inbox: Inbox,
    outlets: Vec<Outlet>,
    /// Indices into `outlets`.
    by_vertex: FxHashMap<VertexId, usize>,
    /// The outlets whose batches may have something in them.
    dirty: Vec<usize>,
}

struct Outlet {
    process: ProcessId,
    /// Messages of earlier epochs are dropped.
    epoch: u32,
    /// Until there is one, messages wait in `batch`.
    stream: Option<UnboundedSender<Frame>>,
    batch: Vec<internal::Envelope>,
    batch_bytes: usize,
}

impl Outlet {
    fn new(process: ProcessId, epoch: u32) -> Self {
        Self { process, epoch, stream: None, batch: Vec::new(), batch_bytes: 0 }
    }

    fn flush(&mut self, complete_until: Time) {
        if let Some(stream) = &self.stream
            && !self.batch.is_empty()
        {
            // If the stream has broken, its reader is about to say so.
            let _ = stream.send(Frame { envelopes: std::mem::take(&mut self.batch), complete_until: complete_until.0 });
            self.batch_bytes = 0;
        }
    }
}

impl Edges {
    pub(crate) fn new(own: ProcessId, neighbours: &[(VertexId, ProcessId)], access: Access, inbox: Inbox) -> Self {
        let mut processes: Vec<_> = neighbours.iter().map(|&(_, process)| process).collect();
        processes.sort_unstable();
        processes.dedup();
        let index = |process| processes.partition_point(|&other| other < process);
        Self {
            own,
            access,
            inbox,
            by_vertex: neighbours.iter().map(|&(vertex, process)| (vertex, index(process))).collect(),
            outlets: processes.iter().map(|&process| Outlet::new(process, 0)).collect(),
            dirty: Vec::new(),
        }
    }

    /// Gets ready for a new stream, and dials it if there is an `address`.
    pub(crate) fn wire(&mut self, end: EdgeEnd, address: Option<SocketAddr>) {
        self.advance(end);
        if let Some(address) = address {
            tokio::spawn(dial(self.own, end, address, self.access.clone(), self.inbox.clone()));
        }
    }

    /// A neighbour's call may come before the controller's order to expect it.
    pub(crate) fn connect(&mut self, end: EdgeEnd, stream: UnboundedSender<Frame>) {
        if let Some(outlet) = self.advance(end) {
            outlet.stream = Some(stream);
            outlet.flush(Time::START);
        }
    }

    /// The outlet to `end`, moved on to its epoch. `None` if that epoch is over.
    fn advance(&mut self, EdgeEnd { other, epoch }: EdgeEnd) -> Option<&mut Outlet> {
        let index = self.outlets.binary_search_by_key(&other, |outlet| outlet.process).ok()?;
        let outlet = &mut self.outlets[index];
        if epoch > outlet.epoch {
            *outlet = Outlet::new(other, epoch);
        }
        (epoch == outlet.epoch).then_some(outlet)
    }

    pub(crate) fn count(&self) -> usize {
        self.outlets.len()
    }

    pub(crate) fn are_connected(&self) -> bool {
        self.outlets.iter().all(|outlet| outlet.stream.is_some())
    }

    #[inline]
    pub(crate) fn send(&mut self, envelope: &Envelope) {
        let Some(&index) = self.by_vertex.get(&envelope.to) else { return };
        let outlet = &mut self.outlets[index];
        if envelope.epoch < outlet.epoch {
            return;
        }
        if outlet.batch.is_empty() {
            self.dirty.push(index);
        }
        let envelope: internal::Envelope = envelope.to_wire();
        outlet.batch_bytes += envelope.encoded_len();
        outlet.batch.push(envelope);
        if outlet.batch_bytes >= FULL_BATCH {
            outlet.flush(Time::START);
        }
    }

    /// Sends all batches, with the promise that nothing sent later is due by `complete_until`.
    pub(crate) fn flush(&mut self, complete_until: Time) {
        self.dirty.drain(..).for_each(|index| self.outlets[index].flush(complete_until));
    }
}

async fn dial(own: ProcessId, end: EdgeEnd, address: SocketAddr, access: Access, inbox: Inbox) {
    match join(own, end.epoch, address, &access).await {
        Ok((sender, frames)) => listen(end, sender, frames, &inbox).await,
        Err(error) => {
            tokio::time::sleep(REDIAL_PAUSE).await;
            inbox.post(Input::EdgeLost(EdgeLoss { end, was_joined: false, cause: error.to_string() }));
        }
    }
}

async fn join(
    own: ProcessId,
    epoch: u32,
    address: SocketAddr,
    access: &Access,
) -> Result<(UnboundedSender<Frame>, Streaming<Frame>), Error> {
    let mut client = EdgeClient::new(access.connect(address).await?).max_decoding_message_size(usize::MAX);
    let (sender, receiver) = unbounded_channel();
    let mut request = Request::new(UnboundedReceiverStream::new(receiver));
    request.metadata_mut().insert(CALLER, own.into());
    request.metadata_mut().insert(EPOCH, epoch.into());
    Ok((sender, client.join(request).await?.into_inner()))
}

async fn listen(end: EdgeEnd, sender: UnboundedSender<Frame>, mut frames: Streaming<Frame>, inbox: &Inbox) {
    inbox.post(Input::Joined(end, sender));
    let cause = loop {
        match frames.message().await {
            Ok(Some(frame)) => inbox.post(Input::Envelopes(frame)),
            Ok(None) => break "the stream ended".to_owned(),
            Err(status) => break crate::root_cause(&status),
        }
    };
    inbox.post(Input::EdgeLost(EdgeLoss { end, was_joined: true, cause }));
}

pub(crate) struct EdgeService(pub(crate) Inbox);

#[tonic::async_trait]
impl Edge for EdgeService {
    type JoinStream = BoxStream<Frame>;

    async fn probe(&self, request: Request<ProbeRequest>) -> Result<Response<ProbeResponse>, Status> {
        Ok(Response::new(crate::probe::answer(request.get_ref())))
    }

    async fn join(&self, request: Request<Streaming<Frame>>) -> Result<Response<Self::JoinStream>, Status> {
        let number = |key| {
            let number = request.metadata().get(key).and_then(|value| value.to_str().ok()?.parse().ok());
            number.ok_or_else(|| Status::invalid_argument(format!("the metadata `{key}` must be a number")))
        };
        let end = EdgeEnd { other: number(CALLER)?, epoch: number(EPOCH)? };
        let ((sender, receiver), inbox) = (unbounded_channel(), self.0.clone());
        tokio::spawn(async move { listen(end, sender, request.into_inner(), &inbox).await });
        Ok(Response::new(Box::pin(UnboundedReceiverStream::new(receiver).map(Ok))))
    }
}
