//! The way from the top of the tree to the user's own server. It is the only address that requests can reach.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use cachetree_core::http::{HttpHead, HttpRequest, OriginHost};
use cachetree_core::{CHUNK_BYTES, Chunk, Failure, Flow, Head, Message, Request, SliceOf, Time};
use http::header::{CONTENT_LENGTH, CONTENT_RANGE, HOST, RANGE, VIA};
use http::{HeaderValue, StatusCode};
use http_body_util::{BodyExt, Full};
use hyper::body::{Body, Incoming};
use rustc_hash::FxHashMap;
use tokio::sync::watch;
use tokio::task::AbortHandle;

use super::answer::Answer;
use super::upstream::Upstream;
use super::{fields, revalidation, slice};
use crate::driver::{Inbox, Input};
use crate::{Clock, Error};

pub(crate) struct Gateway {
    server: Arc<Server>,
    /// Each running transfer's credit and task.
    transfers: FxHashMap<Flow, (watch::Sender<u64>, AbortHandle)>,
}

struct Server {
    settings: cachetree_proto::Gateway,
    upstream: Upstream,
    /// For each piece of a body.
    timeout: Duration,
    inbox: Inbox,
}

impl Gateway {
    pub(crate) fn new(settings: &cachetree_proto::Gateway, timeout: Duration, inbox: Inbox) -> Result<Self, Error> {
        let upstream = Upstream::new(settings, timeout)?;
        let server = Arc::new(Server { settings: settings.clone(), upstream, timeout, inbox });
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
        let patience = if is_event_stream(&head, clock.now()) { Duration::MAX } else { self.timeout };
        let mut is_over = body.is_end_stream();
        post(Message::Response(flow, head, Chunk { is_last: is_over, ..Chunk::default() }));
        let (start, mut offset) = (request.resume().map_or(0, |resume| resume.offset), 0);
        while !is_over {
            credit.wait_for(|&credit| credit > offset).await.map_err(|_| Failure::Interrupted)?;
            let frame = tokio::time::timeout(patience, body.frame()).await.map_err(|_| Failure::OriginStalled)?;
            let frame = frame.transpose().map_err(|_| Failure::Truncated)?;
            is_over = frame.is_none() || body.is_end_stream();
            let mut data = frame.and_then(|frame| frame.into_data().ok()).unwrap_or_default();
            let skipped = start.saturating_sub(offset).min(data.len() as u64);
            offset += data.len() as u64;
            if is_over && offset < start {
                return Err(Failure::Truncated);
            }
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
        let mut held = if request.resume().is_none() { request.held() } else { None };
        let (mut slice, mut whole_size) = (request.query.slice(), None);
        let (asked, response) = loop {
            let mut outgoing = self.outgoing(http, held.map(|(_, head)| head)).ok_or(Failure::OriginUnreachable)?;
            outgoing.headers_mut().extend(slice.and_then(slice::range).map(|range| (RANGE, range)));
            let asked = clock.now();
            let response = self.upstream.send(outgoing, || self.inbox.post(Input::ServerAsked)).await?;
            if let (Some(wanted), StatusCode::PARTIAL_CONTENT | StatusCode::RANGE_NOT_SATISFIABLE) =
                (slice, response.status())
            {
                whole_size = slice::whole_size(wanted, response.headers(), response.body().size_hint().exact());
                if whole_size.is_none() {
                    // The document is taken whole, as from a server that knows no ranges.
                    slice = None;
                    continue;
                }
            }
            // A request that passes the caches has its client's own conditions.
            if response.status() != StatusCode::NOT_MODIFIED || !request.is_cacheable() {
                break (asked, response);
            }
            match held {
                Some((_, head)) if revalidation::confirms(response.headers(), head) => break (asked, response),
                // The server has another body, which it must now send.
                Some(_) => held = None,
                None => return Err(Failure::OriginGarbled),
            }
        };
        let (mut head, body) = response.into_parts();
        if whole_size.is_some() {
            head.status = StatusCode::OK;
            head.headers.remove(CONTENT_RANGE);
        }
        // No request offers a transfer coding, so a server that uses one is at fault (RFC 9110, section 10.1.4).
        if !body.is_end_stream() && fields::has_foreign_coding(&head.headers) {
            return Err(Failure::OriginCoding);
        }
        let answer = Answer {
            request: http,
            is_cacheable: request.is_cacheable(),
            held,
            slice: request.query.slice().map(|slice| SliceOf { whole: slice.whole, whole_size }),
            status: head.status,
            headers: head.headers,
            size: body.size_hint().exact(),
            asked,
            received: clock.now(),
        };
        Ok((answer.into_head(&self.settings), body))
    }

    fn outgoing(&self, http: &HttpRequest, held: Option<&HttpHead>) -> Option<http::Request<Full<Bytes>>> {
        let url = [&*self.settings.base, &http.target].concat();
        let outgoing = http::Request::builder().method(http.method.as_str()).uri(url);
        let mut outgoing = outgoing.body(Full::new(http.body.clone())).ok()?;
        let headers = outgoing.headers_mut();
        *headers = fields::unpack(&http.fields);
        if let OriginHost::Named(name) = &self.settings.host {
            headers.insert(HOST, name.parse().ok()?);
        }
        headers.append(VIA, HeaderValue::from_static("1.1 cachetree"));
        if matches!(http.method.as_str(), "POST" | "PUT" | "PATCH") {
            headers.insert(CONTENT_LENGTH, http.body.len().into());
        }
        if let Some(held) = held {
            revalidation::add_conditions(headers, held);
        }
        Some(outgoing)
    }
}

/// Such a body is silent between events, and holds up nobody else, since no request joins a stale response.
fn is_event_stream(head: &Head, now: Time) -> bool {
    let media_type = head.http().and_then(|http| http.fields.get("content-type")).unwrap_or_default();
    head.size.is_none() && head.expires <= now && media_type.to_ascii_lowercase().starts_with(b"text/event-stream")
}
