//! One end of a hop, and the queue into it.

use std::collections::VecDeque;

use cachetree_scenario::units::Interval;
use cachetree_scenario::{Link, VertexId};

use crate::agenda::{Input, Local};
use crate::context::Context;
use crate::foresight::prefetch;
use crate::message::{Envelope, Flow, Gauge, Message, PortId, Request};
use crate::{Output, Rules, Time, Traffic, chance};

/// What a request or a response head is taken to weigh, before any real header fields.
pub(crate) const HEADER_BYTES: u64 = 200;

/// Who is at the other end.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Peer {
    Local(Local),
    Remote(VertexId),
    /// The user's own server, above the origin.
    Gateway,
}

#[derive(Debug)]
pub(crate) struct Port {
    peer: Peer,
    peer_port: PortId,
    /// Sets its random choices apart from every other port's.
    salt: u64,
    link: Link,
    /// Nanoseconds per byte; zero where bandwidth is unlimited.
    pace: f64,
    /// When the bytes already committed will have left.
    pub(crate) free: Time,
    /// When the last notice arrives. Nothing overtakes one, which is what makes a purge safe.
    floor: Time,
    /// When the last bulk message arrives.
    bulk_floor: Time,
    pub(crate) epoch: u32,
    pub(crate) is_cut: bool,
    pub(crate) turns: Turns,
    load: Load,
    pub(crate) traffic: Traffic,
}

/// The readers that wait for the link, by slot.
#[derive(Debug, Default)]
pub(crate) struct Turns {
    pub(crate) waiting: VecDeque<u32>,
    /// The reader whose chunk is on the wire. It queues again behind all who come meanwhile.
    pub(crate) sending: Option<u32>,
    pub(crate) has_timer: bool,
}

/// The recent share of time that the link was busy.
#[derive(Debug, Default)]
struct Load {
    share: f64,
    updated: Time,
}

impl Load {
    const MEMORY: Interval = Interval::from_secs(5);

    fn at(&self, now: Time) -> f64 {
        self.share * (-(now - self.updated).secs() / Self::MEMORY.secs()).exp()
    }
}

impl Port {
    pub(crate) fn new(peer: Peer, peer_port: PortId, link: Link, salt: u64) -> Self {
        Self {
            peer,
            peer_port,
            salt,
            link,
            pace: 1e9 / link.bandwidth.bytes_per_sec(),
            free: Time::START,
            floor: Time::START,
            bulk_floor: Time::START,
            epoch: 0,
            is_cut: false,
            turns: Turns::default(),
            load: Load::default(),
            traffic: Traffic::default(),
        }
    }

    #[inline]
    pub(crate) fn link(&self) -> Link {
        self.link
    }

    #[inline]
    pub(crate) fn prefetch(&self) {
        prefetch(&self.peer);
        prefetch(&self.link);
        prefetch(&self.epoch);
        prefetch(&self.turns);
        prefetch(&self.traffic);
    }

    /// Whether the driver carries its messages.
    pub(crate) fn leads_out(&self, rules: &Rules) -> bool {
        matches!(self.peer, Peer::Remote(_)) || (matches!(self.peer, Peer::Gateway) && rules.has_gateway)
    }

    pub(crate) fn reshape(&mut self, link: Link) {
        self.link = link;
        self.pace = 1e9 / link.bandwidth.bytes_per_sec();
    }

    #[inline]
    pub(crate) fn is_limited(&self) -> bool {
        self.pace > 0.0
    }

    /// Whether a chunk could start now without jumping the queue.
    #[inline]
    pub(crate) fn is_idle(&self, now: Time) -> bool {
        self.free <= now && self.turns.waiting.is_empty() && self.turns.sending.is_none()
    }

    /// Commits `bytes` to the wire. Returns when their first and last bits leave.
    #[inline]
    pub(crate) fn occupy(&mut self, bytes: u64, last_in: Time, cx: &Context) -> (Time, Time) {
        if !self.is_limited() || bytes == 0 {
            return (cx.now, cx.now.max(last_in));
        }
        let (start, busy) = (self.free.max(cx.now), Interval((bytes as f64 * self.pace).ceil() as u64));
        self.free = start + busy;
        if cx.rules.is_adaptive {
            self.load = Load { share: self.load.at(cx.now) + busy.secs() / Load::MEMORY.secs(), updated: cx.now };
        }
        (start, self.free.max(last_in))
    }

    /// `gauge` with this hop added. A shared link gives a newcomer about the part of its rate that is idle.
    pub(crate) fn extend(&self, gauge: Gauge, now: Time) -> Gauge {
        let pace = self.pace / (1.0 - self.load.at(now)).max(0.01);
        Gauge { delay: gauge.delay + self.link.delay, pace: gauge.pace.max(pace as f32) }
    }

    /// What one transfer adds to the hop's delay.
    #[inline]
    pub(crate) fn draw_jitter(&self, request: &Request, cx: &Context) -> Interval {
        if self.link.jitter == Interval::ZERO {
            return Interval::ZERO;
        }
        let fraction = chance::fraction([cx.rules.seed, request.ticket, self.salt]);
        Interval((self.link.jitter.0 as f64 * fraction) as u64)
    }

    /// Sends a request, with its handshake and its own body. Returns when it arrives.
    #[inline(always)]
    pub(crate) fn send_request(&mut self, flow: Flow, mut request: Request, cx: &mut Context) -> Time {
        let delay = (self.link.delay + self.draw_jitter(&request, cx)) * cx.rules.request_crossings;
        let mut due = cx.now + delay;
        let (header, upload) = request.http().map_or((0, 0), |http| (http.fields.bytes(), http.body.len() as u64));
        if upload > 0 {
            let details = request.details_mut();
            let (first, last) = self.occupy(upload, details.uploaded, cx);
            details.uploaded = last + delay;
            // The upload cuts through every hop, and the server answers once it has all of it.
            due = if matches!(self.peer, Peer::Gateway) { details.uploaded } else { first + delay };
        }
        if request.is_counted {
            self.traffic.header_bytes += HEADER_BYTES + header;
            self.traffic.body_bytes += upload;
        }
        self.send(due, Message::Request(flow, request), cx)
    }

    /// Sends a message that takes delay only and that nothing sent later overtakes.
    #[inline(always)]
    pub(crate) fn send_notice(&mut self, message: Message, cx: &mut Context) {
        self.floor = self.send(cx.now + self.link.delay, message, cx);
    }

    /// Sends `bytes` as one piece, which arrives with its last bit, and never before an earlier piece.
    pub(crate) fn send_bulk(&mut self, bytes: u64, message: Message, cx: &mut Context) {
        if !self.is_cut {
            let (_, last) = self.occupy(bytes, cx.now, cx);
            self.bulk_floor = self.send(self.bulk_floor.max(last + self.link.delay), message, cx);
        }
    }

    /// Sends `message` to arrive no sooner than `due`. Returns when it does.
    #[inline(always)]
    pub(crate) fn send(&mut self, due: Time, message: Message, cx: &mut Context) -> Time {
        let (due, shift, port, epoch) = (due.max(self.floor), cx.shift, self.peer_port, self.epoch);
        match self.peer {
            _ if self.is_cut => {}
            Peer::Local(target) => {
                let place = if cx.rules.is_instant { cx.agenda.reserve_next(due) } else { cx.agenda.reserve(due) };
                place.fill(target, shift, Input::Message { port, epoch, message });
            }
            Peer::Remote(to) => cx.outputs.push(Output::Send(Envelope { to, port, due, shift, epoch, message })),
            Peer::Gateway => cx.outputs.push(Output::Gateway(due, message)),
        }
        due
    }
}
