//! Stands for the gateway and the user's own HTTP server behind it.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use cachetree_core::http::{Fields, HttpHead, HttpRequest, document_key};
use cachetree_core::{CHUNK_BYTES, Chunk, Failure, Flow, Head, Key, Message, Request, SliceOf, Time};
use cachetree_scenario::units::Interval;

const NOISE_PERIOD: u64 = 251;

static NOISE: LazyLock<Vec<u8>> =
    LazyLock::new(|| (0..NOISE_PERIOD + CHUNK_BYTES).map(|index| (index % NOISE_PERIOD) as u8).collect());

/// Up to a chunk of one version of a variant.
fn content(variant: Key, version: u64, offset: u64, len: u64) -> &'static [u8] {
    &NOISE[((variant % NOISE_PERIOD + 7 * version + offset) % NOISE_PERIOD) as usize..][..len as usize]
}

/// Whether `pieces` are what this version of this variant has from `offset` on.
pub(crate) fn is_content(pieces: &[Bytes], mut offset: u64, variant: Key, version: u64) -> bool {
    pieces.iter().all(|piece| {
        offset += piece.len() as u64;
        piece == content(variant, version, offset - piece.len() as u64, piece.len() as u64)
    })
}

pub(crate) fn request(method: &str, target: &str, language: &str) -> HttpRequest {
    HttpRequest {
        document: document_key(target),
        method: method.to_owned(),
        target: target.to_owned(),
        fields: Fields::new([("accept-language", language.as_bytes())]),
        ..HttpRequest::default()
    }
}

/// What the server answers, in the terms into which the gateway turns its headers.
#[derive(Clone, Debug)]
pub(crate) struct Page {
    pub(crate) status: u16,
    pub(crate) version: u64,
    pub(crate) size: u64,
    pub(crate) max_age: Interval,
    pub(crate) stale_while_revalidate: Interval,
    pub(crate) stale_if_error: Interval,
    pub(crate) vary: Vec<String>,
    pub(crate) is_storable: bool,
    pub(crate) has_validator: bool,
    pub(crate) has_length: bool,
    pub(crate) tags: Vec<u64>,
    pub(crate) flaw: Option<Flaw>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Flaw {
    Unreachable,
    /// Half of the body is sent, and then an end as if it were whole.
    EndsEarly,
    /// Half of the body is sent, and then the connection breaks.
    Breaks,
    /// Half of the body is sent, and then nothing more.
    Stalls,
}

impl Default for Page {
    fn default() -> Self {
        Self {
            status: 200,
            version: 1,
            size: 1000,
            max_age: Interval::from_secs(10),
            stale_while_revalidate: Interval::ZERO,
            stale_if_error: Interval::ZERO,
            vary: Vec::new(),
            is_storable: true,
            has_validator: false,
            has_length: true,
            tags: Vec::new(),
            flaw: None,
        }
    }
}

impl Page {
    fn head(&self, request: &HttpRequest, now: Time) -> Head {
        let expires = now + self.max_age;
        let until = |grace| if grace == Interval::ZERO { Time::START } else { expires + grace };
        let http = HttpHead {
            status: self.status,
            document: request.document,
            vary: self.vary.clone(),
            variant: request.variant(&self.vary),
            received: now,
            expires,
            tags: self.tags.clone(),
            stale_while_revalidate: until(self.stale_while_revalidate),
            stale_if_error: until(self.stale_if_error),
            has_validator: self.has_validator,
            invalidates: if request.is_safe() { Vec::new() } else { vec![request.document] },
            ..HttpHead::default()
        };
        let mut head = Head::new(self.version, self.has_length.then_some(self.size), expires, Some(Arc::new(http)));
        head.is_storable = self.is_storable && request.is_safe();
        head
    }
}

struct Transfer {
    page: Page,
    variant: Key,
    sent: u64,
}

#[derive(Default)]
pub(crate) struct Server {
    /// By target. Any other is the default page.
    pub(crate) pages: HashMap<String, Page>,
    /// The status of each answer.
    pub(crate) statuses: Vec<u16>,
    pub(crate) bytes_sent: u64,
    transfers: HashMap<Flow, Transfer>,
}

impl Server {
    pub(crate) fn page(&mut self, target: &str) -> &mut Page {
        self.pages.entry(target.to_owned()).or_default()
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.transfers.is_empty()
    }

    pub(crate) fn handle(&mut self, now: Time, message: Message) -> Vec<(Time, Message)> {
        let answers = match message {
            Message::Request(flow, request) => self.respond(flow, &request, now),
            Message::Credit(flow, credit) => self.send(flow, credit, now),
            Message::Cancel(flow) => {
                self.transfers.remove(&flow);
                Vec::new()
            }
            other => panic!("the gateway has no use for {other:?}"),
        };
        answers.into_iter().map(|answer| (now, answer)).collect()
    }

    fn respond(&mut self, flow: Flow, request: &Request, now: Time) -> Vec<Message> {
        let http = request.http().expect("an HTTP request");
        let page = self.page(&http.target).clone();
        let mut head = page.head(http, now);
        // It knows no ranges, and so sends all in place of a slice.
        head.details_mut().slice = request.query.slice().map(|slice| SliceOf { whole: slice.whole, whole_size: None });
        if page.flaw == Some(Flaw::Unreachable) {
            return vec![Message::Abort(flow, Failure::OriginUnreachable)];
        }
        if request.resume().is_some_and(|resume| resume.version != page.version) {
            return vec![Message::Abort(flow, Failure::Interrupted)];
        }
        head.is_unchanged = page.status == 200 && request.held().is_some_and(|(version, _)| version == page.version);
        self.statuses.push(if head.is_unchanged { 304 } else { page.status });
        let chunk = Chunk { is_last: head.is_unchanged, last_bit: now, ..Chunk::default() };
        if !chunk.is_last {
            let whole = request.query.slice().map_or(http.document, |slice| slice.whole.0);
            let (variant, sent) =
                (http.variant_of(whole, &page.vary), request.resume().map_or(0, |resume| resume.offset));
            self.transfers.insert(flow, Transfer { page, variant, sent });
        }
        [Message::Response(flow, Box::new(head), chunk)]
            .into_iter()
            .chain(self.send(flow, request.credit(), now))
            .collect()
    }

    fn send(&mut self, flow: Flow, credit: u64, now: Time) -> Vec<Message> {
        let Some(Transfer { page, variant, sent }) = self.transfers.get_mut(&flow) else { return Vec::new() };
        let end = if page.flaw.is_some() { page.size / 2 } else { page.size };
        let mut messages = Vec::new();
        while *sent < end.min(credit) {
            let len = (end.min(credit) - *sent).min(CHUNK_BYTES);
            let data = Some(Bytes::from_static(content(*variant, page.version, *sent, len)));
            messages.push(Message::Body(flow, Chunk { len, last_bit: now, data, is_last: false }));
            *sent += len;
            self.bytes_sent += len;
        }
        if *sent >= end && page.flaw != Some(Flaw::Stalls) {
            messages.push(match page.flaw {
                Some(Flaw::Breaks) => Message::Abort(flow, Failure::Truncated),
                _ => Message::Body(flow, Chunk { last_bit: now, is_last: true, ..Chunk::default() }),
            });
            self.transfers.remove(&flow);
        }
        messages
    }
}
