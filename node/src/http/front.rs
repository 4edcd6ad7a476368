//! The HTTP server of a leaf: turns a real client's request into the core's.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use bytes::Bytes;
use cachetree_core::Request;
use cachetree_core::http::{Conditions, HttpRequest, OriginHost};
use cachetree_proto::Live;
use cachetree_scenario::units::Interval;
use cachetree_scenario::{VertexId, suggest};
use http::header::{ALLOW, CACHE_CONTROL, HOST, IF_MATCH, IF_UNMODIFIED_SINCE, PRAGMA};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, Response, StatusCode};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::{Body, Incoming};
use tokio::net::TcpListener;

use super::conditions::conditions;
use super::exchange::Exchange;
use super::fields::{self, directive};
use super::reply::{self, Reply, refuse};
use super::serve_http;
use crate::driver::Inbox;

/// A request's own body crosses the tree in one piece.
const MAX_UPLOAD: usize = 256 << 20;
const MAX_BUILT_IN_SIZE: u64 = 1_000_000_000_000;
/// The gateway writes these for its own connection.
const REWRITTEN: [&str; 2] = ["content-length", "expect"];
/// The same, and those that the leaf answers itself so that the tree moves whole documents.
const ANSWERED_HERE: [&str; 6] =
    ["content-length", "expect", "range", "if-range", "if-none-match", "if-modified-since"];

pub(crate) struct Front {
    live: Live,
    /// Those in this process.
    sites: Vec<VertexId>,
    /// The origin's URL has a path, which requests must stay below.
    is_confined: bool,
    inbox: Inbox,
}

impl Front {
    pub(crate) fn new(live: Live, hosted: impl Iterator<Item = VertexId>, inbox: Inbox) -> Self {
        let is_confined = live.gateway.as_ref().is_some_and(|gateway| gateway.base.matches('/').count() > 2);
        Self { sites: hosted.filter(|vertex| live.names.contains_key(vertex)).collect(), live, is_confined, inbox }
    }

    /// A site in this process. An empty name will do where there is only one.
    pub(crate) fn site_named(&self, name: &str) -> Result<VertexId, String> {
        let names = || self.sites.iter().map(|site| self.live.names[site].as_str());
        let index = names().position(|known| known == name || (name.is_empty() && self.sites.len() == 1));
        index
            .map(|index| self.sites[index])
            .ok_or_else(|| format!("no node `{name}` is here; {}", suggest(name, names())))
    }

    /// Starts to serve the clients of `leaf`. Returns the address that it got.
    pub(crate) async fn listen(self: &Arc<Self>, leaf: VertexId, address: SocketAddr) -> io::Result<SocketAddr> {
        let (listener, front) = (TcpListener::bind(address).await?, Arc::clone(self));
        let address = listener.local_addr()?;
        tokio::spawn(serve_http(listener, move |request| Arc::clone(&front).accept(leaf, address, request)));
        Ok(address)
    }

    async fn accept(
        self: Arc<Self>,
        leaf: VertexId,
        own: SocketAddr,
        request: http::Request<Incoming>,
    ) -> Response<Reply> {
        let too_large = || {
            refuse(StatusCode::PAYLOAD_TOO_LARGE, format!("a request's body is limited to {} MiB", MAX_UPLOAD >> 20))
        };
        let (request, body) = request.into_parts();
        if body.size_hint().lower() > MAX_UPLOAD as u64 {
            return too_large();
        }
        match Limited::new(body, MAX_UPLOAD).collect().await {
            Ok(body) => self.respond(leaf, Some(own), request, body.to_bytes()).await,
            Err(error) if error.is::<LengthLimitError>() => too_large(),
            Err(error) => refuse(StatusCode::BAD_REQUEST, error),
        }
    }

    /// Answers a client of `site`, which may name the address `own` and no other.
    pub(crate) async fn respond(
        &self,
        site: VertexId,
        own: Option<SocketAddr>,
        request: Parts,
        body: Bytes,
    ) -> Response<Reply> {
        let target = request.uri.path_and_query().map_or("", |target| target.as_str());
        let is_elsewhere =
            request.uri.authority().is_some_and(|authority| authority.as_str().parse().ok() != own || own.is_none());
        if request.method == Method::CONNECT || is_elsewhere || !target.starts_with('/') {
            return refuse(StatusCode::MISDIRECTED_REQUEST, "this is no proxy: ask it for a path of its origin");
        }
        if self.is_confined && climbs(request.uri.path()) {
            return refuse(StatusCode::BAD_REQUEST, "a path with `..` could leave the origin's URL");
        }
        let is_read = request.method == Method::GET || request.method == Method::HEAD;
        let size = match (&self.live.gateway, built_in_size(request.uri.path())) {
            (Some(_), _) => 0,
            (None, Some(size)) if is_read => size,
            (None, Some(_)) => {
                let mut refusal = refuse(StatusCode::METHOD_NOT_ALLOWED, "the built-in origin takes GET and HEAD");
                refusal.headers_mut().insert(ALLOW, HeaderValue::from_static("GET, HEAD"));
                return refusal;
            }
            (None, None) => {
                return refuse(StatusCode::NOT_FOUND, "the built-in origin serves /bytes/N/ANY-NAME, up to 1 TB");
            }
        };
        let headers = &request.headers;
        let is_cacheable = is_read
            && body.is_empty()
            && directive(headers, "no-store").is_none()
            && !headers.contains_key(IF_MATCH)
            && !headers.contains_key(IF_UNMODIFIED_SINCE);
        let is_whole = is_cacheable || self.live.gateway.is_none();
        let origin_host = self.live.gateway.as_ref().map_or(&OriginHost::Url, |gateway| &gateway.host);
        let Some(document) = origin_host.document_key(client_host(headers), target) else {
            return refuse(StatusCode::BAD_REQUEST, "with `origin.host: client`, a request needs one valid `Host`");
        };
        let http = HttpRequest {
            document,
            method: if is_whole { "GET" } else { request.method.as_str() }.to_owned(),
            target: target.to_owned(),
            fields: fields::pack(headers, if is_whole { &ANSWERED_HERE } else { &REWRITTEN }),
            body,
            max_age: max_age(headers),
            conditions: if is_whole { conditions(&request) } else { Conditions::default() },
        };
        let asked = Request::from_http(http, size, is_cacheable);
        let mut exchange = Exchange::start(self.inbox.clone(), site, asked.clone());
        let (head, names) = (exchange.head().await, &self.live.names);
        let response = head.and_then(|head| reply::relay(&asked, head, exchange, names));
        response.unwrap_or_else(|failure| reply::failed(&names[&site], failure))
    }
}

/// The request's `Host`, if it has one only and that is a name with a port at most.
fn client_host(headers: &HeaderMap) -> Option<&str> {
    let mut lines = headers.get_all(HOST).into_iter();
    let host = lines.next()?.to_str().ok()?;
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~:[]".contains(&byte);
    (lines.next().is_none() && !host.is_empty() && host.bytes().all(is_plain)).then_some(host)
}

fn built_in_size(path: &str) -> Option<u64> {
    path.strip_prefix("/bytes/")?.split('/').next()?.parse().ok().filter(|&size| size <= MAX_BUILT_IN_SIZE)
}

/// Whether a server could read `..` in `path`, however it is spelt.
fn climbs(path: &str) -> bool {
    let plain = path.to_ascii_lowercase().replace("%2e", ".").replace("%2f", "/").replace("%5c", "/");
    plain.split(['/', '\\', ';']).any(|segment| segment == "..")
}

fn max_age(headers: &HeaderMap) -> Option<Interval> {
    let has_pragma = !headers.contains_key(CACHE_CONTROL) && fields::list(headers, &PRAGMA).any(|it| it == "no-cache");
    if has_pragma || directive(headers, "no-cache").is_some() {
        return Some(Interval::ZERO);
    }
    directive(headers, "max-age").and_then(fields::seconds)
}
