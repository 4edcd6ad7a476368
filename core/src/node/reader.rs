//! The answering side of a transfer: a head, then chunks as the body, the reader's credit and the link allow.

use cachetree_scenario::units::Interval;

use super::Node;
use super::fetch::Fetch;
use crate::agenda::{Input, Timer};
use crate::body::{Body, CHUNK_BYTES};
use crate::context::Context;
use crate::message::{Chunk, Flow, Gauge, Head, Message, Outcome, PortId, Request, Route};
use crate::port::{HEADER_BYTES, Port};
use crate::transfer::UNPACED;
use crate::{CacheCounters, Time};

#[derive(Debug)]
pub(super) struct Reader {
    pub(super) port: PortId,
    pub(super) flow: Flow,
    pub(super) request: Request,
    /// The slot of the fetch that it reads from.
    pub(super) fetch: u32,
    /// The offset just past what was sent.
    pub(super) sent: u64,
    /// When the last message arrives, which the next must not overtake.
    floor: Time,
    jitter: Interval,
    /// The lateness of its request.
    shift: Interval,
    pub(super) tallied: Tallied,
    /// It joined another's fill.
    pub(super) is_follower: bool,
    is_answered: bool,
    /// Its own copy is still good, so it gets no body.
    is_spared: bool,
    /// It is among the port's turns.
    is_queued: bool,
}

/// How a request stands in its cache's counters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Tallied {
    No,
    Miss,
    Hit,
}

/// Why a reader stopped sending.
#[derive(PartialEq)]
enum Stop {
    Done,
    /// Until more of the body comes, or more credit.
    Starved,
    /// Until the link is free.
    Blocked,
    /// Like `Blocked`, but by its own chunk.
    Sending,
}

impl Reader {
    #[inline]
    pub(super) fn new(port: PortId, flow: Flow, request: Request, jitter: Interval, shift: Interval) -> Self {
        Self {
            port,
            flow,
            sent: request.offset(),
            request,
            fetch: 0,
            floor: Time::START,
            jitter,
            shift,
            tallied: Tallied::No,
            is_follower: false,
            is_answered: false,
            is_spared: false,
            is_queued: false,
        }
    }

    /// Sends the last message of a transfer that ends without its body.
    pub(super) fn tell(&self, port: &mut Port, message: Message, cx: &mut Context) {
        port.send(self.floor.max(cx.now + port.link().delay + self.jitter), message, cx);
    }

    /// Sends `head`, if any, and as much of `body` as may go now. With `has_turn`, the first chunk may skip the queue.
    #[inline]
    fn send(
        &mut self,
        mut head: Option<Head>,
        body: &Body,
        mut has_turn: bool,
        port: &mut Port,
        cx: &mut Context,
    ) -> Stop {
        let delay = port.link().delay + self.jitter;
        let most = if port.is_limited() || body.has_bytes() { CHUNK_BYTES } else { u64::MAX };
        let mut blocked = Stop::Blocked;
        loop {
            let mut chunk = match self.is_spared {
                true => Chunk { is_last: true, ..Chunk::default() },
                false => body.read(self.sent, most.min(self.request.credit.saturating_sub(self.sent))),
            };
            let stop = if chunk.len == 0 {
                Some(if chunk.is_last { Stop::Done } else { Stop::Starved })
            } else if std::mem::take(&mut has_turn) || port.is_idle(cx.now) {
                blocked = Stop::Sending;
                chunk.is_last.then_some(Stop::Done)
            } else {
                // A head takes delay only, so it goes ahead.
                chunk = Chunk::default();
                Some(std::mem::replace(&mut blocked, Stop::Blocked))
            };
            if head.is_some() || chunk.len > 0 || chunk.is_last {
                chunk.last_bit = port.occupy(chunk.len, chunk.last_bit, cx).1 + delay;
                self.sent += chunk.len;
                port.traffic.body_bytes += if self.request.is_counted { chunk.len } else { 0 };
                let message = match head.take() {
                    Some(head) => Message::Response(self.flow, head, chunk),
                    None => Message::Body(self.flow, chunk),
                };
                self.floor = port.send(self.floor.max(cx.now + delay), message, cx);
            }
            if let Some(stop) = stop {
                return stop;
            }
        }
    }

    /// Fits `head` to this reader and its hop.
    #[inline]
    fn address(&mut self, head: &mut Head, port: &mut Port, cx: &Context) {
        self.is_answered = true;
        if let Some(http) = head.http() {
            let is_held = self.request.held().is_some_and(|(held, _)| held == head.version);
            self.is_spared = is_held && (head.is_storable || head.is_unchanged);
            port.traffic.header_bytes += http.fields.bytes();
            head.is_unchanged = self.is_spared;
        }
        port.traffic.header_bytes += if self.request.is_counted { HEADER_BYTES } else { 0 };
        if let Some(gauge) = head.details.as_ref().and_then(|details| details.gauge) {
            head.details_mut().gauge = Some(port.extend(gauge, cx.now));
        }
    }

    #[inline]
    fn count_bytes(&self, counters: &mut CacheCounters) {
        let bytes = self.sent.saturating_sub(if self.is_answered { self.request.offset() } else { u64::MAX });
        counters.bytes += if self.tallied == Tallied::No { 0 } else { bytes };
        counters.hit_bytes += if self.tallied == Tallied::Hit { bytes } else { 0 };
    }

    /// Whether its request came up the tree, and not from a peer.
    #[inline]
    pub(super) fn is_climbing(&self) -> bool {
        matches!(self.request.route, Route::Up | Route::Search(_) | Route::Audit(_))
    }

    #[inline]
    pub(super) fn count_hit(&mut self, outcome: Outcome, counters: &mut CacheCounters) {
        if self.tallied == Tallied::No {
            counters.peer_hits += u64::from(self.request.is_counted);
        } else if self.tallied == Tallied::Miss {
            self.tallied = Tallied::Hit;
            counters.hits += 1;
            counters.collapsed += u64::from(outcome == Outcome::Collapsed);
            counters.stale += u64::from(outcome == Outcome::Stale);
        }
    }
}

impl Node {
    /// Answers a reader from a whole body, as the vertex that serves it.
    #[inline]
    pub(super) fn serve(&mut self, mut reader: Reader, mut head: Head, body: Body, cx: &mut Context) {
        self.choose_keepers(&reader.request, &mut head);
        self.stamp(reader.is_climbing(), &mut head, cx);
        let port = &mut self.ports[reader.port as usize];
        reader.address(&mut head, port, cx);
        let stop = reader.send(Some(head), &body, false, port, cx);
        if stop == Stop::Done {
            return reader.count_bytes(&mut self.counters);
        }
        let request = Request { credit: UNPACED, ..reader.request.clone() };
        let slot = self.open(Fetch::new(request, body, None), cx);
        let id = self.attach(reader, slot);
        self.after_sending(id, stop, cx);
    }

    #[inline]
    pub(super) fn choose_keepers(&self, request: &Request, head: &mut Head) {
        let placement = self.cache.as_ref().map(|it| &it.placement).or(self.root.as_ref().map(|it| &it.placement));
        head.keepers = 0;
        if let Some(placement) = placement.filter(|_| request.depth > 0) {
            head.keepers = placement.choose(request);
            placement.reply(request, head, self.cache.as_ref().map(|cache| &cache.store));
        }
    }

    /// Adds what those below need to know of the nearest cache above them, which this vertex is if they climbed to it.
    #[inline]
    pub(super) fn stamp(&self, is_above: bool, head: &mut Head, cx: &Context) {
        if let Some(cache) = self.cache.as_ref().filter(|_| is_above) {
            cache.placement.inform(head, &cache.store);
        }
        if cx.rules.is_adaptive {
            head.details_mut().gauge = is_above.then(Gauge::default);
        }
    }

    #[inline(always)]
    pub(super) fn attach(&mut self, mut reader: Reader, slot: u32) -> u32 {
        let id = self.readers.vacant_key() as u32;
        if reader.request.credit != UNPACED {
            self.paced.insert((reader.port, reader.flow), id);
        }
        reader.fetch = slot;
        self.readers.insert(reader);
        self.fetches[slot as usize].readers.push(id);
        id
    }

    /// Takes a reader off its fetch, which the caller then settles or has closed.
    #[inline(always)]
    pub(super) fn detach(&mut self, id: u32) -> Reader {
        let mut reader = self.readers.remove(id as usize);
        if reader.request.credit != UNPACED {
            self.paced.remove(&(reader.port, reader.flow));
        }
        if std::mem::take(&mut reader.is_queued) {
            let turns = &mut self.ports[reader.port as usize].turns;
            turns.waiting.retain(|&waiting| waiting != id);
            turns.sending.take_if(|sending| *sending == id);
        }
        if let Some(Fetch { readers, .. }) = self.fetches.get_mut(reader.fetch as usize)
            && let Some(index) = readers.iter().position(|&other| other == id)
        {
            readers.remove(index);
        }
        reader.count_bytes(&mut self.counters);
        reader.is_answered = false;
        reader
    }

    /// Sends a reader its head, and the body so far.
    #[inline]
    pub(super) fn answer(&mut self, id: u32, mut head: Head, cx: &mut Context) {
        let reader = &mut self.readers[id as usize];
        reader.address(&mut head, &mut self.ports[reader.port as usize], cx);
        self.feed(id, Some(head), cx);
    }

    #[inline]
    pub(super) fn feed(&mut self, id: u32, head: Option<Head>, cx: &mut Context) {
        let reader = &self.readers[id as usize];
        if reader.is_answered && !reader.is_queued {
            self.send_to(id, head, false, cx);
        }
    }

    #[inline]
    fn send_to(&mut self, id: u32, head: Option<Head>, has_turn: bool, cx: &mut Context) {
        let reader = &mut self.readers[id as usize];
        let fetch = &self.fetches[reader.fetch as usize];
        let shift = std::mem::replace(&mut cx.shift, reader.shift.max(fetch.shift));
        let stop = reader.send(head, &fetch.body, has_turn, &mut self.ports[reader.port as usize], cx);
        cx.shift = shift;
        self.after_sending(id, stop, cx);
    }

    #[inline]
    fn after_sending(&mut self, id: u32, stop: Stop, cx: &mut Context) {
        let reader = &mut self.readers[id as usize];
        let port = &mut self.ports[reader.port as usize];
        match stop {
            Stop::Done => return drop(self.detach(id)),
            Stop::Starved => return,
            Stop::Blocked => port.turns.waiting.push_back(id),
            Stop::Sending => port.turns.waiting.extend(port.turns.sending.replace(id)),
        }
        reader.is_queued = true;
        wake_when_free(reader.port, port, cx);
    }

    /// The link is free: the next reader sends one chunk.
    pub(super) fn take_turns(&mut self, index: PortId, cx: &mut Context) {
        loop {
            let port = &mut self.ports[index as usize];
            if port.free > cx.now {
                break;
            }
            port.turns.waiting.extend(port.turns.sending.take());
            let Some(id) = port.turns.waiting.pop_front() else { break };
            let reader = &mut self.readers[id as usize];
            reader.is_queued = false;
            let slot = reader.fetch;
            self.send_to(id, None, true, cx);
            self.settle(slot, cx);
        }
        let port = &mut self.ports[index as usize];
        port.turns.has_timer = false;
        if !port.turns.waiting.is_empty() || port.turns.sending.is_some() {
            wake_when_free(index, port, cx);
        }
    }

    pub(super) fn on_credit(&mut self, port: PortId, flow: Flow, credit: u64, cx: &mut Context) {
        let Some(&id) = self.paced.get(&(port, flow)) else { return };
        let reader = &mut self.readers[id as usize];
        reader.request.credit = reader.request.credit.max(credit.min(UNPACED - 1));
        let slot = reader.fetch;
        self.feed(id, None, cx);
        self.settle(slot, cx);
    }

    pub(super) fn on_cancel(&mut self, port: PortId, flow: Flow, cx: &mut Context) {
        let unpaced =
            || self.readers.iter().find(|(_, it)| (it.port, it.flow) == (port, flow)).map(|(id, _)| id as u32);
        if let Some(id) = self.paced.get(&(port, flow)).copied().or_else(unpaced) {
            let slot = self.detach(id).fetch;
            self.settle(slot, cx);
        }
    }
}

#[inline]
fn wake_when_free(index: PortId, port: &mut Port, cx: &mut Context) {
    if !std::mem::replace(&mut port.turns.has_timer, true) {
        cx.remind(port.free.max(cx.now), Input::Timer(Timer::LinkFree(index)));
    }
}
