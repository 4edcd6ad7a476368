//! The clients of one site: they ask, check what comes, and take the time.

use bytes::Bytes;
use cachetree_scenario::VertexId;
use cachetree_scenario::units::Interval;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use slab::Slab;

use crate::agenda::Input;
use crate::body::Pattern;
use crate::context::Context;
use crate::foresight::prefetch;
use crate::message::{Chunk, Failure, Flow, Head, Message, Outcome, Request, Resume};
use crate::port::Port;
use crate::{ClientCounters, Output, Time};

/// Names a request for the driver, which gives each a different one.
pub type Ticket = u64;

#[derive(Debug)]
pub(crate) enum ClientInput {
    Start {
        scheduled: Time,
        request: Request,
    },
    /// The real client has taken this many bytes in all.
    Consumed(Ticket, u64),
    Cancel(Ticket),
    /// A chunk's last bit has arrived.
    Deliver {
        slot: u32,
        ticket: Ticket,
        data: Option<Bytes>,
        is_last: bool,
    },
}

/// How a request ended. Its times are by the driver's clock.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Completion {
    pub ticket: Ticket,
    /// From the scheduled start to the end, for a failed request too.
    pub total: Interval,
    pub result: Result<Served, Failure>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Served {
    pub by: VertexId,
    pub outcome: Outcome,
    pub hops: u32,
    pub size: u64,
    pub version: u64,
    /// From the scheduled start to the head.
    pub connection: Interval,
    /// How much later it ended than on the emulated network.
    pub lag: Interval,
}

#[derive(Debug)]
pub(crate) struct Client {
    /// The latest time that they have seen.
    pub(crate) latest: Time,
    pub(crate) port: Port,
    /// How far a real client's response may run ahead of its reading.
    window: u64,
    open: Slab<Exchange>,
    /// The slots of real clients' requests.
    paced: FxHashMap<Ticket, u32>,
    serial: u32,
    pub(crate) counters: ClientCounters,
}

#[derive(Debug)]
struct Exchange {
    request: Request,
    serial: u32,
    scheduled: Time,
    /// Nothing that concerns the request may arrive before it does.
    floor: Time,
    /// From the head, with the size that it announced.
    answer: Option<(Served, Option<u64>)>,
    received: u64,
    last_bit: Time,
    is_whole: bool,
}

impl Client {
    pub(crate) fn new(port: Port, window: u64) -> Self {
        let (latest, open, paced, serial, counters) = Default::default();
        Self { latest, port, window, open, paced, serial, counters }
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.open.is_empty() && self.paced.is_empty()
    }

    /// See [`crate::foresight`].
    #[inline]
    pub(crate) fn prefetch(&self) {
        self.port.prefetch();
        prefetch(&self.latest);
        prefetch(&self.counters);
        // A slab does not show its memory, so it is read.
        std::hint::black_box(self.open.contains(0));
    }

    #[inline(always)]
    pub(crate) fn handle(&mut self, input: Input, cx: &mut Context) {
        match input {
            Input::Message { epoch, message, .. } => self.on_message(epoch, message, cx),
            Input::Client(ClientInput::Start { scheduled, request }) => self.start(scheduled, request, cx),
            Input::Client(ClientInput::Consumed(ticket, bytes)) => self.grant(ticket, bytes, cx),
            Input::Client(ClientInput::Cancel(ticket)) => {
                if let Some(slot) = self.paced.remove(&ticket) {
                    self.tell(slot, Message::Cancel, cx);
                    self.open.remove(slot as usize);
                }
            }
            Input::Client(ClientInput::Deliver { slot, ticket, data, is_last }) => {
                if self.open.get(slot as usize).is_some_and(|exchange| exchange.request.ticket == ticket) {
                    self.deliver(slot, data, is_last, cx);
                }
            }
            Input::Timer(_) | Input::Control(_) => {}
        }
    }

    #[inline]
    pub(crate) fn start(&mut self, scheduled: Time, mut request: Request, cx: &mut Context) {
        if request.http().is_some() {
            request.credit = self.window;
            self.paced.insert(request.ticket, self.open.vacant_key() as u32);
        }
        let (floor, last_bit) = (Time::START, Time::START);
        let exchange =
            Exchange { request, serial: 0, scheduled, floor, answer: None, received: 0, last_bit, is_whole: false };
        let slot = self.open.insert(exchange) as u32;
        self.ask(slot, cx);
    }

    #[inline]
    fn ask(&mut self, slot: u32, cx: &mut Context) {
        self.serial = self.serial.wrapping_add(1);
        let exchange = &mut self.open[slot as usize];
        exchange.serial = self.serial;
        exchange.floor = self.port.send_request(Flow { slot, serial: self.serial }, exchange.request.clone(), cx);
    }

    fn tell(&mut self, slot: u32, message: impl FnOnce(Flow) -> Message, cx: &mut Context) {
        let exchange = &self.open[slot as usize];
        let due = exchange.floor.max(cx.now + self.port.link().delay);
        self.port.send(due, message(Flow { slot, serial: exchange.serial }), cx);
    }

    fn grant(&mut self, ticket: Ticket, consumed: u64, cx: &mut Context) {
        let Some(&slot) = self.paced.get(&ticket) else { return };
        let credit = consumed.saturating_add(self.window);
        self.open[slot as usize].request.credit = credit;
        self.tell(slot, |flow| Message::Credit(flow, credit), cx);
    }

    #[inline(always)]
    fn on_message(&mut self, epoch: u32, message: Message, cx: &mut Context) {
        if epoch != self.port.epoch {
            if epoch < self.port.epoch {
                return;
            }
            self.port.epoch = epoch;
            self.ask_again(cx);
        }
        let is_open = |flow: Flow| self.open.get(flow.slot as usize).is_some_and(|it| it.serial == flow.serial);
        match message {
            Message::Response(flow, head, chunk) if is_open(flow) => {
                self.on_head(flow.slot, head, cx);
                self.on_chunk(flow.slot, chunk, cx);
            }
            Message::Body(flow, chunk) if is_open(flow) => self.on_chunk(flow.slot, chunk, cx),
            Message::Abort(flow, failure) if is_open(flow) => self.finish(flow.slot, Some(failure), cx),
            _ => {}
        }
    }

    /// The site has lost its flows.
    #[cold]
    fn ask_again(&mut self, cx: &mut Context) {
        let slots: Vec<_> = self.open.iter().filter(|(_, it)| !it.is_whole).map(|(slot, _)| slot as u32).collect();
        for slot in slots {
            let exchange = &mut self.open[slot as usize];
            if !exchange.request.is_repeatable() {
                self.finish(slot, Some(Failure::Interrupted), cx);
                continue;
            }
            if let Some((Served { version, .. }, size)) = exchange.answer {
                exchange.request.details_mut().resume = Some(Resume { version, size, offset: exchange.received });
            }
            self.ask(slot, cx);
        }
    }

    #[inline(always)]
    fn on_head(&mut self, slot: u32, head: Head, cx: &mut Context) {
        let exchange = &mut self.open[slot as usize];
        if exchange.answer.is_some() {
            return;
        }
        let served = Served {
            by: head.served_by,
            outcome: head.outcome,
            hops: head.hops + 1,
            size: 0,
            version: head.version,
            connection: cx.observed - exchange.scheduled,
            lag: Interval::ZERO,
        };
        exchange.answer = Some((served, head.size));
        if exchange.request.http().is_some() {
            cx.outputs.push(Output::Head(exchange.request.ticket, head));
        }
    }

    #[inline(always)]
    fn on_chunk(&mut self, slot: u32, chunk: Chunk, cx: &mut Context) {
        let exchange = &mut self.open[slot as usize];
        let is_real = exchange.request.http().is_some();
        if let Some((served, _)) = exchange.answer.filter(|_| cx.rules.has_payload && !is_real) {
            let data = chunk.data.as_deref().unwrap_or_default();
            let pattern = Pattern::of(exchange.request.key, served.version);
            if data.len() as u64 != chunk.len || !pattern.matches(exchange.received, data) {
                self.tell(slot, Message::Cancel, cx);
                return self.finish(slot, Some(Failure::Corrupt), cx);
            }
        }
        exchange.received += chunk.len;
        exchange.is_whole = chunk.is_last;
        let (data, is_last) = (chunk.data.filter(|_| is_real), chunk.is_last);
        if data.is_none() && !is_last {
            return;
        }
        // An earlier chunk that is due at this very moment may still be in the agenda.
        let must_wait = chunk.last_bit > cx.now || (exchange.last_bit >= cx.now && exchange.last_bit > Time::START);
        if must_wait {
            exchange.last_bit = exchange.last_bit.max(chunk.last_bit).max(cx.now);
            let delivery = ClientInput::Deliver { slot, ticket: exchange.request.ticket, data, is_last };
            cx.remind(exchange.last_bit, Input::Client(delivery));
        } else {
            self.deliver(slot, data, is_last, cx);
        }
    }

    #[inline]
    fn deliver(&mut self, slot: u32, data: Option<Bytes>, is_last: bool, cx: &mut Context) {
        if let Some(data) = data {
            cx.outputs.push(Output::Data(self.open[slot as usize].request.ticket, data));
        }
        if is_last {
            self.finish(slot, None, cx);
        }
    }

    #[inline]
    fn finish(&mut self, slot: u32, failure: Option<Failure>, cx: &mut Context) {
        let Exchange { request, scheduled, answer, received, .. } = self.open.remove(slot as usize);
        if request.http().is_some() {
            self.paced.remove(&request.ticket);
        }
        let total = cx.observed - scheduled;
        let result = match (failure, answer) {
            (Some(failure), _) => Err(failure),
            (None, Some((served, size))) if size.is_none_or(|size| size == received) => {
                Ok(Served { size: received, lag: ((cx.observed - cx.now) + cx.shift).min(total), ..served })
            }
            (None, _) => Err(Failure::Truncated),
        };
        if request.is_counted {
            self.count(total, result);
        }
        cx.outputs.push(Output::Completed(Completion { ticket: request.ticket, total, result }));
    }

    #[inline]
    fn count(&mut self, total: Interval, result: Result<Served, Failure>) {
        let counters = &mut self.counters;
        counters.requests += 1;
        let Ok(served) = result else { return counters.errors += 1 };
        counters.hits += u64::from(served.outcome != Outcome::Miss);
        counters.bytes += served.size;
        if total > Interval::ZERO {
            counters.connection_s += served.connection.secs();
            counters.total_s += total.secs();
            counters.lag_s += served.lag.secs();
        }
    }
}
