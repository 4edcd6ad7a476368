//! The streams to neighbouring processes: one for each, whatever number of hops it stands for.

use std::net::SocketAddr;
use std::time::Duration;

use cachetree_core::Envelope;
use cachetree_proto::internal::Frame;
use cachetree_proto::internal::edge_client::EdgeClient;
use cachetree_proto::internal::edge_server::Edge;
use cachetree_proto::{Access, Batch, ProcessId};
use cachetree_scenario::VertexId;
use rustc_hash::FxHashMap;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};

use crate::driver::{Inbox, Input};

/// The metadata in which the dialling process gives its number.
const CALLER: &str = "cachetree-process";
/// A batch this large leaves at once, so that the receiver can start on it.
const FULL_BATCH: usize = 128 << 10;

/// The sending ends.
pub(crate) struct Edges {
    outlets: Vec<Outlet>,
    /// Indices into `outlets`.
    by_vertex: FxHashMap<VertexId, usize>,
    /// The outlets whose batches may have something in them.
    dirty: Vec<usize>,
}

struct Outlet {
    process: ProcessId,
    stream: Option<UnboundedSender<Frame>>,
    batch: Batch,
}

impl Outlet {
    fn flush(&mut self) {
        // What is sent to a killed process is lost with it. The next one starts a new epoch, and all is asked again.
        if let Some(stream) = self.stream.as_ref().filter(|_| !self.batch.is_empty()) {
            let _ = stream.send(self.batch.take());
        }
    }
}

impl Edges {
    pub(crate) fn new(neighbours: &[(VertexId, ProcessId)]) -> Self {
        let mut processes: Vec<_> = neighbours.iter().map(|&(_, process)| process).collect();
        processes.sort_unstable();
        processes.dedup();
        let index = |process| processes.partition_point(|&other| other < process);
        Self {
            by_vertex: neighbours.iter().map(|&(vertex, process)| (vertex, index(process))).collect(),
            outlets: processes
                .iter()
                .map(|&process| Outlet { process, stream: None, batch: Batch::default() })
                .collect(),
            dirty: Vec::new(),
        }
    }

    pub(crate) fn connect(&mut self, process: ProcessId, stream: UnboundedSender<Frame>) {
        if let Ok(index) = self.outlets.binary_search_by_key(&process, |outlet| outlet.process) {
            self.outlets[index].stream = Some(stream);
        }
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
        if outlet.batch.is_empty() {
            self.dirty.push(index);
        }
        outlet.batch.push(envelope);
        if outlet.batch.len() >= FULL_BATCH {
            outlet.flush();
        }
    }

    pub(crate) fn flush(&mut self) {
        self.dirty.drain(..).for_each(|index| self.outlets[index].flush());
    }
}

/// Keeps a stream to the process at `address`, dialling again whenever it was killed and started again.
pub(crate) async fn dial(own: ProcessId, other: ProcessId, address: SocketAddr, access: Access, inbox: Inbox) {
    const LONGEST_PAUSE: Duration = Duration::from_millis(10);
    let mut pause = Duration::ZERO;
    loop {
        if let Some((sender, frames)) = join(own, address, &access).await {
            pause = Duration::ZERO;
            listen(other, sender, frames, &inbox).await;
        }
        pause = LONGEST_PAUSE.min(pause + Duration::from_millis(1));
        tokio::time::sleep(pause).await;
    }
}

/// `None` while the other process is down. The controller notices one that stays so.
async fn join(
    own: ProcessId,
    address: SocketAddr,
    access: &Access,
) -> Option<(UnboundedSender<Frame>, Streaming<Frame>)> {
    let mut client = EdgeClient::new(access.connect(address).await.ok()?).max_decoding_message_size(usize::MAX);
    let (sender, receiver) = unbounded_channel();
    let mut request = Request::new(UnboundedReceiverStream::new(receiver));
    request.metadata_mut().insert(CALLER, own.into());
    Some((sender, client.join(request).await.ok()?.into_inner()))
}

async fn listen(process: ProcessId, sender: UnboundedSender<Frame>, mut frames: Streaming<Frame>, inbox: &Inbox) {
    inbox.post(Input::Joined(process, sender));
    while let Ok(Some(frame)) = frames.message().await {
        inbox.post(Input::Envelopes(frame));
    }
}

pub(crate) struct EdgeService(pub(crate) Inbox);

#[tonic::async_trait]
impl Edge for EdgeService {
    type JoinStream = BoxStream<Frame>;

    async fn probe(&self, request: Request<Frame>) -> Result<Response<Frame>, Status> {
        Ok(Response::new(crate::probe::answer(request.get_ref())))
    }

    async fn join(&self, request: Request<Streaming<Frame>>) -> Result<Response<Self::JoinStream>, Status> {
        let caller = request.metadata().get(CALLER).and_then(|value| value.to_str().ok()?.parse().ok());
        let caller = caller.ok_or_else(|| Status::invalid_argument("the caller gave no process number"))?;
        let ((sender, receiver), inbox) = (unbounded_channel(), self.0.clone());
        tokio::spawn(async move { listen(caller, sender, request.into_inner(), &inbox).await });
        Ok(Response::new(Box::pin(UnboundedReceiverStream::new(receiver).map(Ok))))
    }
}
