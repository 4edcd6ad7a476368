//! One end of a hop, and the queue into it. It stamps each message with the moment at which that arrives.

use std::ops::{Index, IndexMut};

use cachetree_cache::{Ticket, Time, chance};
use cachetree_scenario::units::{Bandwidth, Interval};
use cachetree_scenario::{Link, Tree, VertexId};

use super::egress::Egress;
use super::end::{End, HEADER_BYTES};
use super::gauge::{Gauge, Load};
use super::queue::Queue;
use super::turns::Turns;
use crate::agenda::{Input, Local, Timer};
use crate::context::Context;
use crate::counters::Lane;
use crate::ids::{Flow, PortId};
use crate::message::{Chunk, Envelope, Message};
use crate::notice::Notice;
use crate::output::Output;
use crate::request::Request;
use crate::rules::Rules;
use crate::way::{Asker, Way};

/// Nanoseconds per byte at 500 MB/s, which is more than a path over loopback carries.
const FASTEST_PACE: f64 = 2.0;

/// The bytes on the wire for each byte of a body under TCP: a full packet's, with its headers.
pub(super) const PACKET_OVERHEAD: f64 = 1500.0 / 1448.0;

/// Who is at the other end.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Neighbour {
    Local(Local),
    Remote(VertexId),
    /// The real server behind this vertex: the user's own origin, or a site's software.
    Gateway(VertexId),
}

#[derive(Debug)]
pub(crate) struct Port {
    neighbour: Neighbour,
    their_port: PortId,
    /// Sets its random choices apart from every other port's.
    salt: u64,
    link: Link,
    /// Nanoseconds per byte; zero where bandwidth is unlimited.
    pace: f64,
    /// When the last turn is over, and its bytes have left.
    pub(super) free: Time,
    /// Where the hop has a buffer.
    pub(super) queue: Option<Box<Queue>>,
    /// When the last notice arrives. Nothing overtakes one, which is what makes a purge safe.
    floor: Time,
    /// When the last bulk notice arrives.
    bulk_floor: Time,
    has_timer: bool,
    pub(super) load: Load,
    pub(crate) end: End,
    pub(crate) turns: Turns,
}

/// All ports of one vertex.
#[derive(Debug)]
pub(crate) struct Ports {
    all: Vec<Port>,
    egress: Egress,
}

impl Port {
    pub(crate) fn new(
        neighbour: Neighbour,
        their_port: PortId,
        link: Link,
        lane: Lane,
        salt: u64,
        rules: &Rules,
    ) -> Self {
        let mut port = Self {
            neighbour,
            their_port,
            salt,
            link,
            pace: 0.0,
            free: Time::START,
            queue: None,
            floor: Time::START,
            bulk_floor: Time::START,
            has_timer: false,
            load: Load::default(),
            end: End::new(lane),
            turns: Turns::default(),
        };
        port.reshape(link, rules);
        port
    }

    pub(crate) fn link(&self) -> Link {
        self.link
    }

    pub(crate) fn reshape(&mut self, link: Link, rules: &Rules) {
        (self.link, self.pace) = (link, pace_of(link.bandwidth, rules));
        // What has been committed to the wire still has to leave, whether a queue comes or goes.
        match link.queue_limit().filter(|_| rules.tcp.is_some()) {
            Some(limit) => {
                let pace = self.pace / PACKET_OVERHEAD;
                self.queue.get_or_insert_with(|| Box::new(Queue::endless(pace, self.free))).reshape(limit, pace);
            }
            None => self.free = self.queue.take().map_or(self.free, |queue| queue.free().max(self.free)),
        }
    }

    /// Nanoseconds per byte of a body.
    pub(crate) fn pace(&self) -> f64 {
        self.pace
    }

    /// Decides what is random in the transfer for one request over this hop.
    pub(crate) fn seed(&self, ticket: Ticket, rules: &Rules) -> u64 {
        chance::hash([rules.seed, ticket.0, self.salt, 1])
    }

    /// The start of a connection that leaves by this port. A cache that has been killed is another asker, as is one
    /// whose hop has been cut.
    pub(crate) fn open_way(&self, rules: &Rules) -> Way {
        let asker = if rules.tcp.is_some() { chance::hash([self.salt, self.end.epoch().into()]) } else { 0 };
        Way::new(Asker(asker), self.link, rules.tcp.is_some())
    }

    /// Whether the driver carries its messages.
    pub(crate) fn leads_out(&self, rules: &Rules) -> bool {
        match self.neighbour {
            Neighbour::Local(_) => false,
            Neighbour::Remote(_) => true,
            Neighbour::Gateway(vertex) => vertex != Tree::ORIGIN || rules.has_gateway,
        }
    }

    pub(crate) fn is_limited(&self) -> bool {
        self.pace > 0.0
    }

    /// Whether all committed bytes have left.
    pub(crate) fn is_free(&self, now: Time) -> bool {
        self.free <= now
    }

    /// Whether a chunk could start now without jumping the queue.
    pub(crate) fn is_idle(&self, now: Time) -> bool {
        self.is_free(now) && self.turns.is_empty()
    }

    /// Has [`Timer::LinkFree`] come for this port, which is `id`, if any reader waits for a turn.
    pub(crate) fn wake_when_free(&mut self, id: PortId, cx: &mut Context) {
        if !self.has_timer && !self.turns.is_empty() {
            self.has_timer = true;
            cx.set_timer(self.free.max(cx.now()), Timer::LinkFree(id));
        }
    }

    /// Sets the next `LinkFree` timer if one is needed, once the last has come and the readers have had their turns.
    pub(crate) fn wake_again(&mut self, id: PortId, cx: &mut Context) {
        self.has_timer = false;
        self.wake_when_free(id, cx);
    }

    /// Commits `bytes` to the wire, the last of which is here at `last_in`. Returns when the first and last bits leave.
    #[inline]
    pub(crate) fn occupy(&mut self, bytes: u64, last_in: Time, cx: &Context) -> (Time, Time) {
        let now = cx.now();
        if !self.is_limited() || bytes == 0 {
            return (now, now.max(last_in));
        }
        let busy = Interval((bytes as f64 * self.pace).ceil() as u64);
        let start = self.free.max(self.queue.as_mut().map_or(now, |queue| queue.add_bulk(busy, now)));
        self.free = start + busy;
        if cx.rules().gauges_links {
            self.load.add(busy.secs(), now);
        }
        (start, self.free.max(last_in))
    }

    /// Like [`Self::occupy`], for a part of a response, which must also pass `egress`.
    #[inline]
    pub(crate) fn occupy_through(
        &mut self,
        egress: &mut Egress,
        bytes: u64,
        last_in: Time,
        cx: &Context,
    ) -> (Time, Time) {
        let (first, last) = self.occupy(bytes, last_in, cx);
        if !self.passes(egress) || bytes == 0 {
            return (first, last);
        }
        let (start, end) = egress.occupy(bytes, cx.now());
        self.free = self.free.max(end);
        (first.max(start), last.max(end))
    }

    /// Whether responses by this port count towards a limit on all that the vertex sends.
    pub(super) fn passes(&self, egress: &Egress) -> bool {
        egress.is_limited() && !self.end.is_inner()
    }

    /// This hop, outwards. A shared link gives a newcomer about the part of its rate that is idle.
    pub(crate) fn gauge(&self, now: Time) -> Gauge {
        let wait = self.queue.as_ref().map_or(Interval::ZERO, |queue| queue.recent_wait(now));
        Gauge { delay: self.link.delay, wait, pace: (self.pace / (1.0 - self.load.at(now)).max(0.01)) as f32 }
    }

    /// The credit that this hop needs beyond its reader's, so that its delay never lowers the throughput.
    ///
    /// The credit is twice what a round trip holds, at the `pace` of the way on to the client.
    pub(crate) fn credit_in_flight(&self, pace: f32) -> u64 {
        let pace = self.pace.max(pace.into()).max(FASTEST_PACE);
        (4.0 * (self.link.delay + self.link.jitter).0 as f64 / pace) as u64
    }

    /// What the transfer for one request adds to the hop's delay.
    #[inline]
    pub(crate) fn jitter(&self, ticket: Ticket, cx: &Context) -> Interval {
        if self.link.jitter == Interval::ZERO {
            return Interval::ZERO;
        }
        Interval((self.link.jitter.0 as f64 * chance::fraction([cx.rules().seed, ticket.0, self.salt])) as u64)
    }

    /// Sends a request, with its handshake and its own body. Returns when it arrives.
    #[inline(always)]
    pub(crate) fn send_request(&mut self, flow: Flow, mut request: Box<Request>, cx: &mut Context) -> Time {
        let (header, upload) = request.http().map_or((0, 0), |http| (http.fields.bytes(), http.body.len() as u64));
        let left = if self.queue.is_some() { self.queue_request(&mut request, header, cx.now()) } else { cx.now() };
        let delay = (self.link.delay + self.jitter(request.query.ticket, cx)) * request.way.crossings();
        request.way.add_hop(self.link, self.pace);
        let mut due = left + delay;
        if upload > 0 {
            let (first, last) = self.occupy(upload, request.uploaded, cx);
            request.uploaded = last + delay;
            // The upload cuts through every hop, and the server answers once it has all of it.
            due = if matches!(self.neighbour, Neighbour::Gateway(_)) { request.uploaded } else { first + delay };
        }
        if request.is_counted {
            self.end.traffic.header_bytes += HEADER_BYTES + header;
            self.end.traffic.body_bytes += upload;
        }
        self.send(due, Message::Request(flow, request), cx)
    }

    /// Sends the next piece of the body of `request`, to arrive no sooner than `floor`. Returns when it does.
    pub(crate) fn send_upload(
        &mut self,
        (flow, request): (Flow, &Request),
        mut chunk: Chunk,
        floor: Time,
        cx: &mut Context,
    ) -> Time {
        let delay = self.link.delay + self.jitter(request.query.ticket, cx);
        let (first, last) = self.occupy(chunk.len, chunk.last_bit, cx);
        chunk.last_bit = last + delay;
        if request.is_counted {
            self.end.traffic.body_bytes += chunk.len;
        }
        self.send(floor.max(first + delay), Message::Upload(flow, chunk), cx)
    }

    /// Sends a notice. Nothing overtakes a small one. A bulky one queues for the link, and arrives with its last bit.
    pub(crate) fn send_notice(&mut self, mut notice: Notice, cx: &mut Context) {
        if let Notice::Hint(hint) = &mut notice
            && cx.rules().gauges_links
        {
            let hop = self.gauge(cx.now());
            hint.pace = hint.pace.max(hop.pace);
            hint.wait += hop.wait;
            hint.terms.iter_mut().for_each(|terms| terms.delay += hop.delay);
        }
        if let Notice::Flight(hint) = &mut notice
            && cx.rules().gauges_links
        {
            hint.flight.iter_mut().for_each(|flight| flight.delay += self.link.delay);
        }
        if !self.end.is_cut() {
            cx.scene.count(&notice, 1, &mut self.end.traffic);
        }
        match notice.bulk_bytes() {
            None => {
                let left = self.queue_message(notice.discovery_bytes().unwrap_or(0), cx.now());
                self.floor = self.send(left + self.link.delay, Message::Notice(notice), cx);
            }
            Some(_) if self.end.is_cut() => {}
            Some(bytes) => {
                let (_, last) = self.occupy(bytes, cx.now(), cx);
                self.bulk_floor = self.send(self.bulk_floor.max(last + self.link.delay), Message::Notice(notice), cx);
            }
        }
    }

    /// Sends a message that takes only the link's delay, and must not arrive before `floor`.
    pub(crate) fn send_after(&mut self, floor: Time, message: Message, cx: &mut Context) {
        self.send(floor.max(cx.now() + self.link.delay), message, cx);
    }

    /// Sends `message` to arrive no sooner than `due`. Returns when it does.
    #[inline(always)]
    pub(crate) fn send(&mut self, due: Time, message: Message, cx: &mut Context) -> Time {
        let (due, shift, port, epoch) = (due.max(self.floor), cx.shift, self.their_port, self.end.epoch());
        match self.neighbour {
            _ if self.end.is_cut() => {}
            Neighbour::Local(target) => {
                cx.agenda.reserve(due).fill(target, shift, Input::Message { port, epoch, message })
            }
            Neighbour::Remote(to) => cx.outputs.push(Output::Send(Envelope { to, port, due, shift, epoch, message })),
            Neighbour::Gateway(to) => {
                cx.outputs.push(Output::Gateway(Envelope { to, port, due, shift, epoch, message }))
            }
        }
        due
    }
}

fn pace_of(bandwidth: Bandwidth, rules: &Rules) -> f64 {
    let overhead = if rules.tcp.is_some() { PACKET_OVERHEAD } else { 1.0 };
    overhead * 1e9 / bandwidth.bytes_per_sec()
}

impl Ports {
    pub(crate) fn new(all: Vec<Port>, egress: Option<Bandwidth>, rules: &Rules) -> Self {
        Self { all, egress: egress.map(|limit| Egress::new(pace_of(limit, rules))).unwrap_or_default() }
    }

    /// A port, and the limit that responses by it share with those by all others.
    #[inline]
    pub(crate) fn outlet(&mut self, port: PortId) -> (&mut Port, &mut Egress) {
        (&mut self.all[port.index()], &mut self.egress)
    }

    pub(crate) fn has(&self, port: PortId) -> bool {
        port.index() < self.all.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Port> {
        self.all.iter()
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = (PortId, &mut Port)> {
        (0..).map(PortId).zip(&mut self.all)
    }
}

impl Index<PortId> for Ports {
    type Output = Port;

    fn index(&self, port: PortId) -> &Port {
        &self.all[port.index()]
    }
}

impl IndexMut<PortId> for Ports {
    fn index_mut(&mut self, port: PortId) -> &mut Port {
        &mut self.all[port.index()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A byte takes 1 µs, and the delay is 1 ms.
    fn port() -> Port {
        let link = Link { delay: Interval::from_millis(1), bandwidth: Bandwidth(8e6), ..Link::IDEAL };
        Port::new(
            Neighbour::Remote(VertexId(1)),
            PortId::PARENT,
            link,
            Lane::Up(VertexId(2)),
            0,
            Context::plain().rules(),
        )
    }

    #[test]
    fn bytes_queue_behind_those_already_committed_and_never_leave_before_they_have_come() {
        let (mut port, cx) = (port(), Context::plain());
        assert_eq!(port.occupy(100, Time::START, &cx), (Time(0), Time(100_000)));
        assert_eq!(port.occupy(100, Time(900_000), &cx), (Time(100_000), Time(900_000)));
        assert!(!port.is_free(Time(199_999)) && port.is_free(Time(200_000)));
    }

    #[test]
    fn nothing_overtakes_a_notice_when_the_delay_shrinks() {
        let (mut port, mut cx) = (port(), Context::plain());
        port.send_notice(Notice::Sync, &mut cx);
        port.reshape(Link::IDEAL, cx.rules());
        assert_eq!(port.send(Time::START, Message::Cancel(Flow::default()), &mut cx), Time(1_000_000));
    }

    #[test]
    fn a_cut_hop_carries_nothing_and_an_old_epoch_does_not_heal_it() {
        let (mut port, mut cx) = (port(), Context::plain());
        assert!(port.end.advance(2, true) && !port.end.advance(1, false));
        port.send_notice(Notice::Sync, &mut cx);
        assert!(cx.outputs.is_empty());
    }
}
