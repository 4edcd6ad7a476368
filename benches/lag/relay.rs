//! A chain of processes that only hold messages until they are due: one tonic stream for each hop, and no cache logic.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::task::Poll;

use bytes::Bytes;
use cachetree_node::os::{Alarm, monotonic};
use cachetree_proto::Access;
use cachetree_proto::internal::edge_client::EdgeClient;
use cachetree_proto::internal::edge_server::{Edge, EdgeServer};
use cachetree_proto::internal::{Body, Chunk, Envelope, Frame, ProbeRequest, ProbeResponse, envelope};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};

use crate::{BODY_BYTES, DELAY_MS, RATE, SECONDS};

/// Makes this program a relay, with this many hops above it.
pub(crate) const HOPS_LEFT: &str = "RELAY_HOPS_LEFT";
const DELAY: i64 = DELAY_MS * 1_000_000;

/// When it is due, and its body. A request has none.
type Message = (i64, Bytes);

/// The lag of each request over `hops` hops, in milliseconds.
pub(crate) async fn measure(hops: usize) -> Vec<f64> {
    let (inbox, mut inputs) = unbounded_channel();
    let (mut child, up) = start_above(hops, inbox.clone()).await;
    let (mut due, mut lags) = (monotonic() + 50_000_000, Vec::new());
    for index in 0..RATE * SECONDS {
        // Poisson arrivals, from a sequence that fills the unit interval evenly.
        let uniform = ((index + 1) as f64 * 0.618_033_988_749_895).fract();
        due += (-uniform.ln() * 1e9 / RATE as f64) as i64;
        inbox.send((due, Bytes::new())).unwrap();
    }
    hold(&mut inputs, |requests, responses| {
        send(&up, requests);
        lags.extend(responses.iter().map(|(due, _)| (monotonic() - due) as f64 / 1e6));
        lags.len() < (RATE * SECONDS) as usize
    })
    .await;
    child.kill().and_then(|()| child.wait()).unwrap();
    lags
}

pub(crate) async fn serve(hops_left: usize) {
    // Each relay ends with the one below it, which holds its standard input.
    std::thread::spawn(|| std::process::exit(std::io::stdin().lines().count() as i32));
    let (inbox, mut inputs) = unbounded_channel();
    let above = if hops_left > 0 { Some(start_above(hops_left, inbox.clone()).await) } else { None };
    let (incoming, address) = cachetree_proto::incoming(([127, 0, 0, 1], 0).into()).unwrap();
    let (joins, mut joined) = unbounded_channel();
    tokio::spawn(
        access().server().unwrap().add_service(EdgeServer::new(Service(inbox, joins))).serve_with_incoming(incoming),
    );
    println!("{address}");
    let (down, body) = (joined.recv().await.unwrap(), Bytes::from(vec![7; BODY_BYTES]));
    hold(&mut inputs, |requests, responses| {
        match &above {
            Some((_, up)) => send(up, requests),
            None => send(&down, &requests.iter().map(|&(due, _)| (due, body.clone())).collect::<Vec<_>>()),
        }
        send(&down, responses);
        true
    })
    .await;
}

/// Hands requests and responses to `pass` when they are due, for as long as it returns true.
async fn hold(inputs: &mut UnboundedReceiver<Message>, mut pass: impl FnMut(&[Message], &[Message]) -> bool) {
    let (mut alarm, mut set_for, mut arrived) = (Alarm::new().unwrap(), None, Vec::<Message>::new());
    let mut queues = [VecDeque::<Message>::new(), VecDeque::new()];
    loop {
        arrived.drain(..).for_each(|message| queues[usize::from(!message.1.is_empty())].push_back(message));
        let now = monotonic();
        let due =
            |queue: &mut VecDeque<Message>| Vec::from_iter(std::iter::from_fn(|| queue.pop_front_if(|it| it.0 <= now)));
        let [requests, responses] = queues.each_mut().map(due);
        if !pass(&requests, &responses) {
            return;
        }
        let next = queues.iter().filter_map(|queue| Some(queue.front()?.0)).min();
        if let Some(reading) = next.filter(|_| next != set_for) {
            alarm.set(reading).unwrap();
            set_for = next;
        }
        poll_fn(|cx| match (alarm.poll(cx), inputs.poll_recv_many(cx, &mut arrived, usize::MAX)) {
            (Poll::Pending, Poll::Pending) => Poll::Pending,
            _ => Poll::Ready(()),
        })
        .await;
    }
}

fn send(stream: &UnboundedSender<Frame>, messages: &[Message]) {
    let wrap = |(due, body): &Message| {
        let chunk = Chunk { data: Some(body.clone()), ..Chunk::default() };
        let message = Some(envelope::Message::Body(Body { flow: None, chunk: Some(chunk) }));
        Envelope { due: (due + DELAY) as u64, message, ..Envelope::default() }
    };
    if !messages.is_empty() {
        let _ = stream.send(Frame { envelopes: messages.iter().map(wrap).collect(), ..Frame::default() });
    }
}

async fn receive(mut frames: Streaming<Frame>, inbox: UnboundedSender<Message>) {
    while let Ok(Some(frame)) = frames.message().await {
        for Envelope { due, message, .. } in frame.envelopes {
            if let Some(envelope::Message::Body(Body { chunk: Some(chunk), .. })) = message {
                let _ = inbox.send((due as i64, chunk.data.unwrap_or_default()));
            }
        }
    }
}

fn access() -> Access {
    Access { secret: String::new(), tls: None }
}

async fn start_above(hops: usize, inbox: UnboundedSender<Message>) -> (Child, UnboundedSender<Frame>) {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let mut child =
        command.env(HOPS_LEFT, (hops - 1).to_string()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let address = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let client = EdgeClient::new(access().connect(address.parse().unwrap()).await.unwrap());
    let (sender, receiver) = unbounded_channel();
    let frames = client.max_decoding_message_size(usize::MAX).join(UnboundedReceiverStream::new(receiver)).await;
    tokio::spawn(receive(frames.unwrap().into_inner(), inbox));
    (child, sender)
}

struct Service(UnboundedSender<Message>, UnboundedSender<UnboundedSender<Frame>>);

#[tonic::async_trait]
impl Edge for Service {
    type JoinStream = BoxStream<Frame>;

    async fn join(&self, request: Request<Streaming<Frame>>) -> Result<Response<Self::JoinStream>, Status> {
        let (sender, receiver) = unbounded_channel();
        self.1.send(sender).unwrap();
        tokio::spawn(receive(request.into_inner(), self.0.clone()));
        Ok(Response::new(Box::pin(UnboundedReceiverStream::new(receiver).map(Ok))))
    }

    async fn probe(&self, _: Request<ProbeRequest>) -> Result<Response<ProbeResponse>, Status> {
        Err(Status::unimplemented("a relay is not probed"))
    }
}
