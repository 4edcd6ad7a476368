//! Responses of real servers on their way into the core.

use std::ops::Range;

use bytes::Bytes;
use cachetree_core::{CHUNK_BYTES, Chunk, Envelope, Failure, Flow, Head, Message, Request, Time};
use cachetree_scenario::VertexId;
use cachetree_scenario::units::Interval;
use http_body_util::BodyExt;
use hyper::body::{Body, Incoming};
use rustc_hash::FxHashMap;
use tokio::sync::watch;
use tokio::task::AbortHandle;

use crate::Clock;
use crate::inbox::{Inbox, Input};

/// Each running transfer's credit and task.
#[derive(Default)]
pub(crate) struct Transfers(FxHashMap<(VertexId, Flow), (watch::Sender<u64>, AbortHandle)>);

/// A request for the real server behind a vertex.
pub(crate) struct Transfer {
    pub(crate) request: Box<Request>,
    pub(crate) clock: Clock,
    vertex: VertexId,
    flow: Flow,
    credit: watch::Receiver<u64>,
    /// How much later it was handed on than on the emulated network.
    lag: Interval,
    inbox: Inbox,
}

/// A response whose body has yet to be read.
pub(crate) struct Download {
    pub(crate) head: Head,
    pub(crate) body: Incoming,
    /// The bytes of `body` that are passed on. All the rest, if it ends at `u64::MAX`.
    pub(crate) window: Range<u64>,
}

/// What a server's side knows of a response while it comes.
pub(crate) trait Watch: Sync {
    /// Ends once it is no use to wait for the next piece.
    fn despair(&self) -> impl Future<Output = Failure> + Send;

    /// The lag of the server's own fetches for it, and the bytes that the origin sent if it is joined from slices.
    fn lag_and_missed(&self) -> (Interval, Option<u64>) {
        (Interval::ZERO, None)
    }
}

impl Transfers {
    /// Takes a message of the core. A request becomes a task that runs `serve`.
    pub(crate) fn handle<F>(
        &mut self,
        Envelope { to: vertex, due, shift, message, .. }: Envelope,
        (inbox, clock): (&Inbox, Clock),
        serve: impl FnOnce(Transfer) -> F + Send + 'static,
    ) where
        F: Future<Output = Result<(), Failure>> + Send,
    {
        match message {
            Message::Request(flow, request) => {
                let (inbox, (sender, credit)) = (inbox.clone(), watch::channel(request.credit()));
                let task = tokio::spawn(async move {
                    // A request with a body is due when the last of that has crossed the tree.
                    if due > clock.now() {
                        tokio::time::sleep(clock.until(due)).await;
                    }
                    let lag = shift + (clock.now() - due);
                    let transfer = Transfer { request, clock, vertex, flow, credit, lag, inbox: inbox.clone() };
                    if let Err(failure) = serve(transfer).await {
                        inbox.post(Input::Gateway(vertex, lag, Message::Abort(flow, failure)));
                    }
                });
                self.0.insert((vertex, flow), (sender, task.abort_handle()));
            }
            Message::Credit(flow, credit) => {
                if let Some((sender, _)) = self.0.get(&(vertex, flow)) {
                    sender.send_replace(credit);
                }
            }
            Message::Cancel(flow) => self.0.remove(&(vertex, flow)).into_iter().for_each(|(_, task)| task.abort()),
            _ => {}
        }
    }

    /// Sees each message on its way to the core, and forgets a transfer with its last.
    pub(crate) fn note(&mut self, vertex: VertexId, message: &Message) {
        if let Message::Abort(flow, _)
        | Message::Response(flow, _, Chunk { is_last: true, .. })
        | Message::Body(flow, Chunk { is_last: true, .. }) = message
        {
            self.0.remove(&(vertex, *flow));
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Transfer {
    /// Hands a response to the core, as fast as its credit allows.
    pub(crate) async fn pass_on(&mut self, download: Download, watch: &impl Watch) -> Result<(), Failure> {
        let (Download { head, mut body, window }, flow) = (download, self.flow);
        if self.request.resume().is_some_and(|resume| resume.version != head.version) {
            return Err(Failure::Interrupted);
        }
        let mut is_over = body.is_end_stream() || window.is_empty();
        self.post(
            Message::Response(flow, Box::new(head), Chunk { is_last: is_over, ..Chunk::default() }),
            is_over,
            watch,
        );
        let mut offset = 0;
        while !is_over {
            self.credit.wait_for(|&credit| credit > offset).await.map_err(|_| Failure::Interrupted)?;
            let frame = tokio::select! {
                biased;
                frame = body.frame() => frame.transpose().map_err(|_| Failure::Truncated)?,
                failure = watch.despair() => return Err(failure),
            };
            is_over = frame.is_none() || body.is_end_stream();
            let data = frame.and_then(|frame| frame.into_data().ok()).unwrap_or_default();
            let within = |edge: u64| edge.saturating_sub(offset).min(data.len() as u64) as usize;
            let mut wanted = &data[within(window.start)..within(window.end)];
            offset += data.len() as u64;
            is_over |= offset >= window.end;
            if is_over && offset < window.start {
                return Err(Failure::Truncated);
            }
            loop {
                // A copy, or a stored piece would pin the connection's whole buffer.
                let piece = Bytes::copy_from_slice(&wanted[..wanted.len().min(CHUNK_BYTES as usize)]);
                wanted = &wanted[piece.len()..];
                let (len, is_last) = (piece.len() as u64, is_over && wanted.is_empty());
                let chunk = Chunk { len, last_bit: Time::START, data: (len > 0).then_some(piece), is_last };
                self.post(Message::Body(flow, chunk), is_last, watch);
                if wanted.is_empty() {
                    break;
                }
            }
        }
        Ok(())
    }

    fn post(&self, message: Message, is_last: bool, watch: &impl Watch) {
        let (lag, missed) = if is_last { watch.lag_and_missed() } else { (Interval::ZERO, None) };
        for message in missed.map(|bytes| Message::Missed(self.flow, bytes)).into_iter().chain([message]) {
            self.inbox.post(Input::Gateway(self.vertex, self.lag + lag, message));
        }
    }
}
