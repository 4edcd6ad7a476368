//! A server of the test's own, and a client that can send anything.

use std::sync::{Arc, Mutex};

use bytes::Bytes;
use cachetree::Cluster;
use http::{HeaderMap, Request, Response};
use http_body_util::{BodyExt, Full, StreamBody};
use hyper::body::{Frame, Incoming};
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc::{Sender, UnboundedReceiver, channel, unbounded_channel};
use tokio::sync::oneshot;
use tokio_stream::wrappers::ReceiverStream;

use crate::support::PATIENCE;

type Piece = Result<Frame<Bytes>, std::io::Error>;
type Answer = Response<StreamBody<ReceiverStream<Piece>>>;

/// Two leaves under a shield.
pub(crate) const TREE: &str = "topology: { tiers: [{ name: edge }, { name: shield }] }";

/// `scenario` in front of the server at `port`.
pub(crate) async fn cluster_before(port: u16, scenario: &str) -> Cluster {
    Cluster::start(&format!("{scenario}\norigin: {{ url: 'http://127.0.0.1:{port}' }}")).await.unwrap()
}

/// The test takes each request and answers it when it likes.
pub(crate) struct Origin {
    pub(crate) port: u16,
    calls: UnboundedReceiver<Call>,
}

pub(crate) struct Call {
    pub(crate) request: Request<Bytes>,
    answer: oneshot::Sender<Answer>,
}

/// The body of an answer, which ends when this is dropped.
pub(crate) struct Sink(Sender<Piece>);

impl Origin {
    pub(crate) async fn start() -> Self {
        Self::start_behind(async |stream| Some(stream)).await
    }

    /// `accept` wraps each connection.
    pub(crate) async fn start_behind<S, F>(accept: impl Fn(TcpStream) -> F + Send + 'static) -> Self
    where
        S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
        F: Future<Output = Option<S>> + Send + 'static,
    {
        let (listener, (sender, calls)) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), unbounded_channel());
        let port = listener.local_addr().unwrap().port();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let (sender, stream) = (sender.clone(), accept(stream));
                let service = service_fn(move |request: Request<Incoming>| {
                    let (sender, (head, body), (answer, answered)) =
                        (sender.clone(), request.into_parts(), oneshot::channel());
                    async move {
                        let request = Request::from_parts(head, body.collect().await.unwrap().to_bytes());
                        let _ = sender.send(Call { request, answer });
                        answered.await
                    }
                });
                tokio::spawn(async move {
                    let stream = TokioIo::new(stream.await?);
                    hyper::server::conn::http1::Builder::new().serve_connection(stream, service).await.ok()
                });
            }
        });
        Self { port, calls }
    }

    /// With `scenario` in front of it.
    pub(crate) async fn behind(scenario: &str) -> (Self, Cluster) {
        let origin = Self::start().await;
        let cluster = cluster_before(origin.port, &format!("{scenario}\ntimeout: 60s")).await;
        (origin, cluster)
    }

    pub(crate) async fn next(&mut self) -> Call {
        tokio::time::timeout(PATIENCE, self.calls.recv()).await.expect("no request reached the origin").unwrap()
    }

    /// Answers all requests from now on with what `answer` gives, and keeps them.
    pub(crate) fn serve(
        mut self,
        answer: impl Fn(&Request<Bytes>) -> (u16, Vec<(&'static str, String)>, String) + Send + 'static,
    ) -> Log {
        let log = Log::default();
        let kept = log.clone();
        tokio::spawn(async move {
            while let Some(call) = self.calls.recv().await {
                let (status, headers, body) = answer(&call.request);
                kept.0.lock().unwrap().push(call.request.clone());
                call.reply(
                    status,
                    &headers.iter().map(|(name, value)| (*name, value.as_str())).collect::<Vec<_>>(),
                    &body,
                );
            }
        });
        log
    }
}

#[derive(Clone, Default)]
pub(crate) struct Log(Arc<Mutex<Vec<Request<Bytes>>>>);

impl Log {
    pub(crate) fn of(&self, path: &str) -> Vec<Request<Bytes>> {
        self.0.lock().unwrap().iter().filter(|request| request.uri().path() == path).cloned().collect()
    }
}

impl Call {
    pub(crate) fn begin(self, status: u16, headers: &[(&str, &str)]) -> Sink {
        let (sender, receiver) = channel(1);
        let response =
            headers.iter().fold(Response::builder(), |response, &(name, value)| response.header(name, value));
        let _ = self.answer.send(response.status(status).body(StreamBody::new(ReceiverStream::new(receiver))).unwrap());
        Sink(sender)
    }

    pub(crate) fn reply(self, status: u16, headers: &[(&str, &str)], body: &str) {
        let length = body.len().to_string();
        let sink = self.begin(status, &[headers, &[("content-length", &length)]].concat());
        let _ = sink.0.try_send(Ok(Frame::data(Bytes::from(body.to_owned()))));
    }
}

impl Sink {
    /// Returns whether anyone still listens.
    pub(crate) async fn send(&self, data: impl Into<Bytes>) -> bool {
        self.0.send(Ok(Frame::data(data.into()))).await.is_ok()
    }

    /// Drops the connection in the middle of the body.
    pub(crate) async fn break_off(self) {
        let _ = self.0.send(Err(std::io::ErrorKind::BrokenPipe.into())).await;
    }
}

pub(crate) struct Got {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) body: String,
}

impl Got {
    pub(crate) fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    /// The `error` in `Proxy-Status`.
    pub(crate) fn proxy_error(&self) -> &str {
        self.header("proxy-status").split("; ").find_map(|it| it.strip_prefix("error=")).unwrap_or_default()
    }
}

/// Sends a request on a connection of its own, and returns as soon as the head has come.
pub(crate) async fn send(
    url: String,
    method: &str,
    target: &str,
    headers: &[(&str, &str)],
    body: &str,
) -> Response<Incoming> {
    let stream = TcpStream::connect(url.trim_start_matches("http://")).await.unwrap();
    let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(stream)).await.unwrap();
    tokio::spawn(connection);
    let mut request = Request::builder().method(method).uri(target);
    if headers.iter().all(|&(name, _)| name != "host") {
        request = request.header("host", url.trim_start_matches("http://"));
    }
    let request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
    let response = sender.send_request(request.body(Full::new(Bytes::from(body.to_owned()))).unwrap());
    tokio::time::timeout(PATIENCE, response).await.expect("no response").unwrap()
}

pub(crate) async fn read(response: Response<Incoming>) -> Got {
    let (head, body) = response.into_parts();
    let body = tokio::time::timeout(PATIENCE, body.collect()).await.expect("the body never ended").unwrap().to_bytes();
    Got { status: head.status.as_u16(), headers: head.headers, body: String::from_utf8_lossy(&body).into_owned() }
}

/// The whole body, or `None` if it breaks off.
pub(crate) async fn whole_body(response: Response<Incoming>) -> Option<Bytes> {
    let body = tokio::time::timeout(PATIENCE, response.into_body().collect()).await.expect("the body never ended");
    body.ok().map(|body| body.to_bytes())
}

/// Starts a GET at once.
pub(crate) fn get(url: &str, target: &str, headers: &'static [(&str, &str)]) -> impl Future<Output = Got> + use<> {
    let (url, target) = (url.to_owned(), target.to_owned());
    let task = tokio::spawn(async move { read(send(url, "GET", &target, headers, "").await).await });
    async { task.await.unwrap() }
}
