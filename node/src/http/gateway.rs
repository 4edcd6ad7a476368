//! The way from the top of the tree to the user's own server. It is the only address that requests can reach.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use cachetree_core::http::OriginHost;
use cachetree_core::{CHUNK_BYTES, Chunk, Failure, Flow, Head, Message, Request, Time};
use http::HeaderValue;
use http::header::{CONTENT_LENGTH, HOST, VIA};
use http_body_util::{BodyExt, Full};
use hyper::body::{Body, Incoming};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::connect::{HttpConnector, capture_connection};
use hyper_util::client::legacy::{self, Client};
use hyper_util::rt::TokioExecutor;
use rustc_hash::FxHashMap;
use tokio::sync::watch;
use tokio::task::AbortHandle;

use super::policy::{Answer, add_conditions};
use super::{fields, tls};
use crate::driver::{Inbox, Input};
use crate::{Clock, Error};

pub(crate) struct Gateway {
    server: Arc<Server>,
    /// Each running transfer's credit and task.
    transfers: FxHashMap<Flow, (watch::Sender<u64>, AbortHandle)>,
}

struct Server {
    base: String,
    host: OriginHost,
    client: Client<HttpsConnector<HttpConnector>, Full<Bytes>>,
    /// For the head of a response.
    timeout: Duration,
    inbox: Inbox,
}

impl Gateway {
    pub(crate) fn new(settings: &cachetree_proto::Gateway, timeout: Duration, inbox: Inbox) -> Result<Self, Error> {
        let tls = tls::client_config(settings.base.starts_with("https:"), settings.roots.as_deref());
        let mut tcp = HttpConnector::new();
        tcp.set_nodelay(true);
        tcp.enforce_http(false);
        let connector = HttpsConnectorBuilder::new().with_tls_config(tls.map_err(Error::Certificates)?);
        let client =
            Client::builder(TokioExecutor::new()).build(connector.https_or_http().enable_http1().wrap_connector(tcp));
        let server =
            Arc::new(Server { base: settings.base.clone(), host: settings.host.clone(), client, timeout, inbox });
        Ok(Self { server, transfers: FxHashMap::default() })
    }

    pub(crate) fn handle(&mut self, due: Time, message: Message, clock: Clock) {
        match message {
            Message::Request(flow, request) => {
                let (server, (sender, credit)) = (Arc::clone(&self.server), watch::channel(request.credit()));
                let task = tokio::spawn(async move {
                    // A request with a body is due when the last of that has crossed the tree.
                    if due > clock.now() {
                        tokio::time::sleep(clock.until(due)).await;
                    }
                    if let Err(failure) = server.transfer(flow, &request, credit, clock).await {
                        server.inbox.post(Input::Gateway(Message::Abort(flow, failure)));
                    }
                });
                self.transfers.insert(flow, (sender, task.abort_handle()));
            }
            Message::Credit(flow, credit) => {
                if let Some((sender, _)) = self.transfers.get(&flow) {
                    sender.send_replace(credit);
                }
            }
            Message::Cancel(flow) => self.transfers.remove(&flow).into_iter().for_each(|(_, task)| task.abort()),
            _ => {}
        }
    }

    /// Sees each message of a transfer on its way to the core, and forgets the transfer with its last.
    pub(crate) fn note(&mut self, message: &Message) {
        if let Message::Abort(flow, _)
        | Message::Response(flow, _, Chunk { is_last: true, .. })
        | Message::Body(flow, Chunk { is_last: true, .. }) = message
        {
            self.transfers.remove(flow);
        }
    }
}

impl Server {
    async fn transfer(
        &self,
        flow: Flow,
        request: &Request,
        mut credit: watch::Receiver<u64>,
        clock: Clock,
    ) -> Result<(), Failure> {
        let (head, mut body) = self.ask(request, clock).await?;
        if request.resume().is_some_and(|resume| resume.version != head.version) {
            return Err(Failure::Interrupted);
        }
        let post = |message| self.inbox.post(Input::Gateway(message));
        let mut is_over = body.is_end_stream();
        post(Message::Response(flow, head, Chunk { is_last: is_over, ..Chunk::default() }));
        let (start, mut offset) = (request.resume().map_or(0, |resume| resume.offset), 0);
        while !is_over {
            credit.wait_for(|&credit| credit > offset).await.map_err(|_| Failure::Interrupted)?;
            let frame = body.frame().await.transpose().map_err(|_| Failure::Truncated)?;
            is_over = frame.is_none() || body.is_end_stream();
            let mut data = frame.and_then(|frame| frame.into_data().ok()).unwrap_or_default();
            let skipped = start.saturating_sub(offset).min(data.len() as u64);
            offset += data.len() as u64;
            data = data.slice(skipped as usize..);
            loop {
                // A copy, or a stored piece would pin the connection's whole buffer.
                let piece = Bytes::copy_from_slice(&data.split_to(data.len().min(CHUNK_BYTES as usize)));
                let (len, is_last) = (piece.len() as u64, is_over && data.is_empty());
                post(Message::Body(
                    flow,
                    Chunk { len, last_bit: Time::START, data: (len > 0).then_some(piece), is_last },
                ));
                if data.is_empty() {
                    break;
                }
            }
        }
        Ok(())
    }

    async fn ask(&self, request: &Request, clock: Clock) -> Result<(Head, Incoming), Failure> {
        let http = request.http().ok_or(Failure::OriginUnreachable)?;
        let outgoing = http::Request::builder().method(http.method.as_str()).uri([&*self.base, &http.target].concat());
        let mut outgoing = outgoing.body(Full::new(http.body.clone())).map_err(|_| Failure::OriginUnreachable)?;
        let headers = outgoing.headers_mut();
        *headers = fields::unpack(&http.fields);
        match &self.host {
            OriginHost::Url => drop(headers.remove(HOST)),
            OriginHost::Named(name) => {
                drop(headers.insert(HOST, name.parse().map_err(|_| Failure::OriginUnreachable)?))
            }
            OriginHost::Client => {}
        }
        headers.append(VIA, HeaderValue::from_static("1.1 cachetree"));
        if matches!(http.method.as_str(), "POST" | "PUT" | "PATCH") {
            headers.insert(CONTENT_LENGTH, http.body.len().into());
        }
        let held = request.held().filter(|_| request.resume().is_none());
        if let Some((_, held)) = held {
            add_conditions(headers, held);
        }
        let asked = clock.now();
        let response = tokio::time::timeout(self.timeout, self.send(outgoing)).await;
        let response = response.map_err(|_| Failure::OriginSilent)?.map_err(|error| {
            tracing::error!("cannot reach {}: {}", self.base, crate::causes(&error));
            Failure::OriginUnreachable
        })?;
        let (head, body) = response.into_parts();
        let answer = Answer {
            request: http,
            is_cacheable: request.is_cacheable(),
            held,
            status: head.status,
            headers: head.headers,
            size: body.size_hint().exact(),
            asked,
            received: clock.now(),
        };
        Ok((answer.into_head(&self.base), body))
    }

    /// Has the request counted once it has a connection, so that those for a server that is down are not.
    async fn send(&self, mut request: http::Request<Full<Bytes>>) -> Result<http::Response<Incoming>, legacy::Error> {
        let mut connection = capture_connection(&mut request);
        let count = async {
            if connection.wait_for_connection_metadata().await.is_some() {
                self.inbox.post(Input::ServerAsked);
            }
        };
        tokio::join!(self.client.request(request), count).0
    }
}
