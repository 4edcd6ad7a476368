//! One who waits for a response: it gets a head, then chunks as the body, its credit and the link allow.

use cachetree_scenario::units::Interval;

use crate::body::{Body, CHUNK_BYTES};
use crate::context::Context;
use crate::message::{Chunk, Flow, Head, Message, Outcome, PortId, Request};
use crate::port::{HEADER_BYTES, Port};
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
    pub(super) shift: Interval,
    pub(super) tallied: Tallied,
    /// It joined another's fill.
    pub(super) is_follower: bool,
    pub(super) is_answered: bool,
    /// Its own copy is still good, so it gets no body.
    is_spared: bool,
    /// It is among the port's turns.
    pub(super) is_queued: bool,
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
pub(super) enum Stop {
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
    pub(super) fn send(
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
    pub(super) fn address(&mut self, head: &mut Head, port: &mut Port, cx: &Context) {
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
    pub(super) fn count_bytes(&self, counters: &mut CacheCounters) {
        let bytes = self.sent.saturating_sub(if self.is_answered { self.request.offset() } else { u64::MAX });
        counters.bytes += if self.tallied == Tallied::No { 0 } else { bytes };
        counters.hit_bytes += if self.tallied == Tallied::Hit { bytes } else { 0 };
    }

    /// Whether its request came up the tree, and not from a peer.
    #[inline]
    pub(super) fn is_climbing(&self) -> bool {
        self.request.route.is_climbing()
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
