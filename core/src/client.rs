//! The clients of one site: they ask, check what comes, and take the time.

use std::ops::Range;

use bytes::Bytes;
use cachetree_cache::{Head, Resume, Ticket, Time};
use cachetree_scenario::units::Interval;
use rustc_hash::FxHashMap;
use slab::Slab;

use crate::agenda::{ClientInput, Input};
use crate::completion::{Completion, Served};
use crate::connections::Receiver;
use crate::context::Context;
use crate::counters::ClientCounters;
use crate::failure::Failure;
use crate::ids::{FetchId, Flow};
use crate::links::{Port, Train, TrainKind};
use crate::message::{Chunk, Message};
use crate::output::Output;
use crate::payload::Pattern;
use crate::request::{Request, UNPACED};

/// How far a real client's response may run ahead of its reading, beyond what the hops' delays hold.
const WINDOW: u64 = 2 << 20;
/// Real software gets a chunk in pieces as its bits come, of three packets and a millisecond at least.
const LEAST_PIECE: (u64, Interval) = (3 * 1448, Interval::from_millis(1));

#[derive(Debug)]
pub(crate) struct Client {
    /// The latest time that they have seen.
    pub(crate) latest: Time,
    pub(crate) port: Port,
    open: Slab<Exchange>,
    /// This client stands for the site's real software, which asks for what it lacks.
    is_software: bool,
    /// The requests whose responses go out to real sockets.
    real: FxHashMap<Ticket, FetchId>,
    serial: u32,
    pub(crate) counters: ClientCounters,
    /// The times of the real clients' requests that have ended well since the last report.
    pub(crate) times: Vec<Interval>,
}

#[derive(Debug)]
struct Exchange {
    request: Box<Request>,
    serial: u32,
    scheduled: Time,
    /// Nothing that concerns the request may arrive before it does.
    floor: Time,
    /// Where the access hop, or one beyond it, has a buffer.
    receiver: Option<Box<Receiver>>,
    answer: Option<Answer>,
    received: u64,
    /// What the origin sent of it, if it is joined from slices of which any missed.
    missed: Option<u64>,
    last_bit: Time,
    /// The last message of its response has come.
    has_ended: bool,
    is_real: bool,
}

/// What a head has announced.
#[derive(Clone, Debug)]
struct Answer {
    served: Served,
    size: Option<u64>,
    /// The part of the body that is to come, if that is not all of it.
    part: Option<Range<u64>>,
}

impl Exchange {
    /// The offset of the next byte to come.
    fn offset(&self) -> u64 {
        self.received + self.answer.as_ref().and_then(|answer| answer.part.as_ref()).map_or(0, |part| part.start)
    }
}

impl Client {
    pub(crate) fn new(port: Port) -> Self {
        let (latest, open, real, serial, counters) = Default::default();
        Self { latest, port, open, is_software: false, real, serial, counters, times: Vec::new() }
    }

    pub(crate) fn of_software(port: Port) -> Self {
        Self { is_software: true, ..Self::new(port) }
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.open.is_empty() && self.real.is_empty()
    }

    #[inline(always)]
    pub(crate) fn handle(&mut self, input: Input, cx: &mut Context) {
        match input {
            Input::Message { epoch, message, .. } => self.on_message(epoch, message, cx),
            Input::Client(ClientInput::Start { scheduled, request }) => self.start(scheduled, request, cx),
            Input::Client(ClientInput::Consumed(ticket, bytes)) => self.grant(ticket, bytes, cx),
            Input::Client(ClientInput::Upload(ticket, chunk)) => {
                if let Some(&id) = self.real.get(&ticket) {
                    let exchange = &mut self.open[id.index()];
                    let flow = Flow { fetch: id, serial: exchange.serial };
                    exchange.floor = self.port.send_upload((flow, &exchange.request), chunk, exchange.floor, cx);
                }
            }
            Input::Client(ClientInput::Cancel(ticket)) => {
                if let Some(id) = self.real.remove(&ticket) {
                    self.tell(id, Message::Cancel, cx);
                    self.open.remove(id.index());
                }
            }
            Input::Client(ClientInput::Deliver { id, ticket, data, end }) => {
                if self.open.get(id.index()).is_some_and(|exchange| exchange.request.query.ticket == ticket) {
                    self.deliver(id, data, end, cx);
                }
            }
            Input::Timer(_) | Input::Control(_) => debug_assert!(false, "{input:?} is for a node"),
        }
    }

    fn window(&self) -> u64 {
        WINDOW.saturating_add(self.port.credit_in_flight(0.0))
    }

    #[inline]
    pub(crate) fn start(&mut self, scheduled: Time, mut request: Box<Request>, cx: &mut Context) {
        let id = FetchId(self.open.vacant_key() as u32);
        if request.http().is_some() {
            request.credit = self.window();
        }
        let is_real = self.is_software || request.http().is_some();
        if is_real {
            self.real.insert(request.query.ticket, id);
        }
        let (serial, floor, answer, received, last_bit, has_ended) = Default::default();
        self.open.insert(Exchange {
            request,
            serial,
            scheduled,
            floor,
            answer,
            received,
            receiver: None,
            missed: None,
            last_bit,
            has_ended,
            is_real,
        });
        self.ask(id, cx);
    }

    #[inline]
    fn ask(&mut self, id: FetchId, cx: &mut Context) {
        self.serial = self.serial.wrapping_add(1);
        let exchange = &mut self.open[id.index()];
        (exchange.serial, exchange.receiver) = (self.serial, None);
        if !self.is_software {
            exchange.request.way = self.port.open_way(cx.rules());
        }
        let request = cx.spares.copy_of(&exchange.request);
        exchange.floor = self.port.send_request(Flow { fetch: id, serial: self.serial }, request, cx);
    }

    fn tell(&mut self, id: FetchId, message: impl FnOnce(Flow) -> Message, cx: &mut Context) {
        let exchange = &self.open[id.index()];
        self.port.send_after(exchange.floor, message(Flow { fetch: id, serial: exchange.serial }), cx);
    }

    fn grant(&mut self, ticket: Ticket, consumed: u64, cx: &mut Context) {
        let is_paced = |id: &&FetchId| self.open[id.index()].request.credit != UNPACED;
        let Some(&id) = self.real.get(&ticket).filter(is_paced) else { return };
        let credit = consumed.saturating_add(self.window());
        self.open[id.index()].request.credit = credit;
        self.tell(id, |flow| Message::Credit(flow, credit), cx);
    }

    #[inline(always)]
    fn on_message(&mut self, epoch: u32, message: Message, cx: &mut Context) {
        if epoch != self.port.end.epoch() {
            if !self.port.end.advance(epoch, false) {
                return;
            }
            self.ask_again(cx);
        }
        match message {
            Message::Continue(flow, credit) if self.is_open(flow) => {
                let credit = credit.saturating_add(self.port.credit_in_flight(0.0));
                cx.outputs.push(Output::Continue(self.open[flow.fetch.index()].request.query.ticket, credit));
            }
            Message::Response(flow, head, chunk) if self.is_open(flow) => self.on_head(flow.fetch, head, chunk, cx),
            Message::Body(flow, chunk) if self.is_open(flow) => self.on_chunk(flow.fetch, chunk, cx),
            Message::Abort(flow, failure) if self.is_open(flow) => {
                self.open[flow.fetch.index()].receiver.iter_mut().for_each(|receiver| receiver.give_up_waiting());
                self.hand_on(flow, cx);
                if self.is_open(flow) {
                    self.on_abort(flow.fetch, failure, cx);
                }
            }
            Message::Ahead(flow, head, chunk) if self.is_open(flow) => self.on_ahead(flow, head, chunk, cx),
            Message::Packets(flow, train) if self.is_open(flow) => self.on_packets(flow, train, cx),
            Message::Reset(flow) if self.is_open(flow) => self.resume(flow.fetch, cx),
            Message::Missed(flow, bytes) if self.is_open(flow) => {
                *self.open[flow.fetch.index()].missed.get_or_insert(0) += bytes
            }
            Message::Response(..)
            | Message::Body(..)
            | Message::Missed(..)
            | Message::Abort(..)
            | Message::Continue(..)
            | Message::Ahead(..)
            | Message::Packets(..)
            | Message::Reset(_)
            | Message::Notice(_) => {}
            Message::Request(..)
            | Message::Credit(..)
            | Message::Acks(..)
            | Message::Upload(..)
            | Message::Cancel(_)
            | Message::Decline(_) => {
                debug_assert!(false, "a client has no use for {message:?}");
            }
        }
    }

    /// The site has lost its flows.
    #[cold]
    fn ask_again(&mut self, cx: &mut Context) {
        let unfinished = self.open.iter().filter(|(_, it)| !it.has_ended).map(|(id, _)| FetchId(id as u32));
        unfinished.collect::<Vec<_>>().into_iter().for_each(|id| self.resume(id, cx));
    }

    fn resume(&mut self, id: FetchId, cx: &mut Context) {
        let exchange = &mut self.open[id.index()];
        if !exchange.request.query.is_repeatable() {
            return self.finish(id, Some(Failure::Interrupted), cx);
        }
        if let Some(Answer { served, size, .. }) = exchange.answer {
            let resume = Resume { version: served.version, size, offset: exchange.offset() };
            exchange.request.query.details_mut().resume = Some(resume);
        }
        self.ask(id, cx);
    }

    /// Whether more is awaited by `flow`.
    #[inline]
    fn is_open(&self, flow: Flow) -> bool {
        self.open.get(flow.fetch.index()).is_some_and(|it| it.serial == flow.serial && !it.has_ended)
    }

    fn on_ahead(&mut self, flow: Flow, head: Option<Box<Head>>, chunk: Chunk, cx: &mut Context) {
        let Exchange { receiver, request, .. } = &mut self.open[flow.fetch.index()];
        if receiver.get_or_insert_default().hold(head, chunk) {
            self.port.send_acks(flow, Train::closing(request), cx);
        }
        self.hand_on(flow, cx);
    }

    fn on_packets(&mut self, flow: Flow, mut train: Box<Train>, cx: &mut Context) {
        match train.kind {
            TrainKind::Handshake => Receiver::answer_handshake(&mut train),
            _ => self.open[flow.fetch.index()].receiver.get_or_insert_default().acknowledge(&mut train, cx.now()),
        }
        self.port.send_acks(flow, train, cx);
        self.hand_on(flow, cx);
    }

    /// Takes all of a response whose packets have come.
    fn hand_on(&mut self, flow: Flow, cx: &mut Context) {
        while self.is_open(flow)
            && let Some(piece) = self.open[flow.fetch.index()].receiver.as_mut().and_then(|it| it.hand_on())
        {
            match piece {
                (Some(head), chunk) => self.on_head(flow.fetch, head, chunk, cx),
                (None, chunk) => self.on_chunk(flow.fetch, chunk, cx),
            }
        }
    }

    #[inline(always)]
    fn on_head(&mut self, id: FetchId, head: Box<Head>, chunk: Chunk, cx: &mut Context) {
        let exchange = &mut self.open[id.index()];
        match &exchange.answer {
            // The answer to a resumption.
            Some(first) if first.served.version == head.version => {}
            Some(_) => return self.give_up(id, Failure::Interrupted, cx),
            None => {
                let served = Served::new(&head, cx.observed - exchange.scheduled);
                let part = if head.is_unchanged { Some(0..0) } else { head.part_wanted(&exchange.request.query) };
                exchange.answer = Some(Answer { served, size: head.size, part });
                if exchange.is_real {
                    cx.outputs.push(Output::Head(exchange.request.query.ticket, head));
                }
            }
        }
        self.on_chunk(id, chunk, cx);
    }

    #[inline(always)]
    fn on_chunk(&mut self, id: FetchId, chunk: Chunk, cx: &mut Context) {
        let exchange = &mut self.open[id.index()];
        let is_real = exchange.is_real;
        // A simulated warm-up leaves chunks without bytes on their way.
        let has_bytes = cx.rules().has_payload && (exchange.request.is_counted || chunk.data.is_some());
        if let (Some(answer), true) = (&exchange.answer, has_bytes && !is_real) {
            let data = chunk.data.as_deref().unwrap_or_default();
            let pattern = Pattern::of(exchange.request.query.document, answer.served.version);
            if data.len() as u64 != chunk.len || !pattern.matches(exchange.offset(), data) {
                return self.give_up(id, Failure::Corrupt, cx);
            }
        }
        exchange.received += chunk.len;
        exchange.has_ended = chunk.is_last;
        let (mut data, end) = (if is_real { chunk.data } else { None }, chunk.is_last.then_some(Ok(())));
        if data.is_none() && end.is_none() {
            return;
        }
        // An earlier chunk that is due at this very moment may still be in the agenda.
        let now = cx.now();
        if chunk.last_bit > now || (exchange.last_bit >= now && exchange.last_bit > Time::START) {
            let (ticket, first_bit) = (exchange.request.query.ticket, exchange.last_bit.max(now));
            exchange.last_bit = first_bit.max(chunk.last_bit);
            if let (Some(data), true) = (&mut data, self.is_software) {
                for (due, piece) in early_pieces(data, first_bit, exchange.last_bit) {
                    cx.remind(due, Input::Client(ClientInput::Deliver { id, ticket, data: Some(piece), end: None }));
                }
            }
            let delivery = ClientInput::Deliver { id, ticket, data, end };
            cx.remind(exchange.last_bit, Input::Client(delivery));
        } else {
            self.deliver(id, data, end, cx);
        }
    }

    /// A real client first gets the bytes that are still arriving.
    fn on_abort(&mut self, id: FetchId, failure: Failure, cx: &mut Context) {
        let exchange = &mut self.open[id.index()];
        if !exchange.is_real || exchange.last_bit < cx.now() {
            return self.finish(id, Some(failure), cx);
        }
        exchange.has_ended = true;
        let (ticket, end) = (exchange.request.query.ticket, Some(Err(failure)));
        cx.remind(exchange.last_bit, Input::Client(ClientInput::Deliver { id, ticket, data: None, end }));
    }

    #[inline]
    fn deliver(&mut self, id: FetchId, data: Option<Bytes>, end: Option<Result<(), Failure>>, cx: &mut Context) {
        if let Some(data) = data {
            cx.outputs.push(Output::Data(self.open[id.index()].request.query.ticket, data));
        }
        if let Some(end) = end {
            self.finish(id, end.err(), cx);
        }
    }

    fn give_up(&mut self, id: FetchId, failure: Failure, cx: &mut Context) {
        self.tell(id, Message::Cancel, cx);
        self.finish(id, Some(failure), cx);
    }

    #[inline]
    fn finish(&mut self, id: FetchId, failure: Option<Failure>, cx: &mut Context) {
        let Exchange { request, scheduled, answer, received, missed, is_real, .. } = self.open.remove(id.index());
        let (ticket, total) = (request.query.ticket, cx.observed - scheduled);
        if is_real {
            self.real.remove(&ticket);
        }
        let is_all =
            |it: &Answer| it.part.as_ref().map(|it| it.end - it.start).or(it.size).is_none_or(|it| it == received);
        let result = match (failure, answer) {
            (Some(failure), _) => Err(failure),
            (None, Some(answer)) if is_all(&answer) => Ok(Served {
                lag: ((cx.observed - cx.now()) + cx.shift).min(total),
                ..answer.served.ended(received, missed)
            }),
            (None, _) => Err(Failure::Truncated),
        };
        let completion = Completion { ticket, total, result };
        tracing::debug!(request = ticket.0, at = ?cx.now(), ?result, "ends");
        if request.is_counted {
            self.counters.count(&completion, 1);
            if is_real && !self.is_software && result.is_ok() {
                self.times.push(total);
            }
        }
        cx.outputs.push(Output::Completed(completion));
        cx.spares.keep_request(request);
    }
}

/// Takes all but the last piece off `data`, each with the moment of its last bit. So a response cuts through real software.
#[cold]
fn early_pieces(data: &mut Bytes, first_bit: Time, last_bit: Time) -> Vec<(Time, Bytes)> {
    let (len, span) = (data.len() as u64, last_bit - first_bit);
    let count = (len / LEAST_PIECE.0).min(span.0 / LEAST_PIECE.1.0).max(1);
    (1..count)
        .map(|number| (first_bit + Interval(span.0 / count) * number, data.split_to((len / count) as usize)))
        .collect()
}
