//! One who waits for a response: it gets a head, then chunks as the body, its credit and the link allow.

use std::sync::Arc;

use bytes::Bytes;
use cachetree_cache::{Head, Spent, Time};
use cachetree_scenario::VertexId;
use cachetree_scenario::units::Interval;

use super::body::Body;
use crate::connections::{Connection, Room, Sender, Stretch};
use crate::context::Context;
use crate::counters::{CacheCounters, Counted};
use crate::ids::{Flow, PortId};
use crate::links::{Egress, Gauge, HEAD_BYTES, HEADER_BYTES, Port};
use crate::log::LogEntry;
use crate::message::{Chunk, Message};
use crate::payload::{CHUNK_BYTES, Pattern};
use crate::pull::Pull;
use crate::request::{Request, UNPACED};

/// It is moved several times at each vertex, and so is kept in a box.
#[derive(Debug)]
pub(crate) struct Reader {
    pub(crate) request: Box<Request>,
    pub(crate) counted: Counted,
    /// The reader's request is not the one that its fetch passed on.
    pub(crate) is_follower: bool,
    /// The origin answers it, and what it is sent must be told.
    pub(crate) is_pull: bool,
    /// What its request has waited for at this vertex.
    pub(crate) spent: Spent,
    /// The reader's body is to break off half-way.
    pub(crate) is_cut_short: bool,
    /// Only for a real client's request.
    pub(crate) log_entry: Option<Box<LogEntry>>,
    port: PortId,
    flow: Flow,
    gets_part: bool,
    /// The reader's request has come from this very site.
    is_inner: bool,
    progress: Progress,
    /// The version of the document in the response.
    version: u64,
    /// The offsets at which its part of the body starts and ends, and just past what was sent.
    start: u64,
    end: u64,
    sent: u64,
    /// A client counts its credit from the start of the range that it asked for.
    credit_from: u64,
    /// When the last message arrives, which the next must not overtake.
    floor: Time,
    /// When the reader last found the link idle, and took it.
    took_link: Time,
    jitter: Interval,
    /// The lateness of its request.
    shift: Interval,
    pub(super) carrier: Carrier,
    /// Whether its connection is new, until it has been counted.
    pub(super) uncounted_is_new: Option<bool>,
    /// The last moment for which a timer was set for its window.
    pub(super) wake: Time,
}

/// What sets the pace of a reader's response.
#[derive(Debug)]
pub(super) enum Carrier {
    /// The link alone: the transport is ideal, or the connection ends further on.
    Link,
    /// The link, and the window of a connection that ends here.
    Window(Box<Connection>),
    /// The packets of a connection that ends here, and crosses a buffer. The response goes ahead of them.
    Packets,
    /// The packets of a connection that ends further on.
    Relay,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Progress {
    AwaitingHead,
    Sending,
    /// The asker's own copy is still good, so it gets no body.
    Confirmed,
}

/// Why a reader stopped sending.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Halt {
    Done,
    /// Until more of the body comes, or more credit.
    Starved,
    /// Until the link is free.
    Blocked,
    /// Like `Blocked`, but by its own chunk.
    Sending,
    /// Until its connection's window opens then.
    Windowed(Time),
}

impl Reader {
    /// For a request that has just come by `port`, whose id is `id`.
    #[inline(always)]
    pub(crate) fn new(id: PortId, port: &Port, flow: Flow, mut request: Box<Request>, cx: &Context) -> Self {
        request.query.hops += 1;
        if port.is_limited() {
            request.pace = request.pace.max(port.gauge(cx.now()).pace);
        }
        Self {
            counted: Counted::No,
            is_follower: false,
            is_pull: false,
            spent: Spent::default(),
            is_cut_short: false,
            log_entry: None,
            port: id,
            flow,
            gets_part: request.gets_part(),
            is_inner: port.end.is_inner(),
            progress: Progress::AwaitingHead,
            version: 0,
            start: request.offset(),
            end: u64::MAX,
            sent: request.offset(),
            credit_from: 0,
            floor: Time::START,
            took_link: Time::NEVER,
            jitter: port.jitter(request.query.ticket, cx),
            shift: cx.shift,
            carrier: Carrier::Link,
            uncounted_is_new: None,
            wake: Time::START,
            request,
        }
    }

    /// Has the log tell what becomes of it at `vertex`. The slices that a cache asks itself for are left out.
    #[inline]
    pub(crate) fn open_log_entry(&mut self, vertex: VertexId, now: Time) {
        if self.request.http().is_some() && self.log_entry.is_none() && !self.is_inner {
            self.log_entry = LogEntry::open(vertex, now, &self.request);
        }
    }

    pub(crate) fn port(&self) -> PortId {
        self.port
    }

    pub(crate) fn flow(&self) -> Flow {
        self.flow
    }

    /// The offset just past what was sent.
    pub(crate) fn sent(&self) -> u64 {
        self.sent
    }

    pub(super) fn shift(&self) -> Interval {
        self.shift
    }

    /// The offset up to which the body may be sent.
    pub(super) fn credit(&self) -> u64 {
        match self.request.credit {
            UNPACED => UNPACED,
            credit => credit.saturating_add(self.credit_from).min(UNPACED - 1),
        }
    }

    pub(super) fn is_answered(&self) -> bool {
        self.progress != Progress::AwaitingHead
    }

    /// Whether its client takes less of the body than its fetch brings.
    pub(super) fn takes_part(&self) -> bool {
        self.end != u64::MAX && !matches!(self.carrier, Carrier::Relay)
    }

    /// Sends a message that is no part of the body.
    pub(super) fn tell(&self, message: Message, port: &mut Port, cx: &mut Context) {
        let left = port.queue_message(0, cx.now());
        port.send(self.floor.max(left + port.link().delay + self.jitter), message, cx);
    }

    /// Fits `head` to this reader and its hop, and settles which bytes will follow it.
    #[inline]
    pub(super) fn accept_head(&mut self, head: &mut Head, port: &mut Port, cx: &Context) {
        self.progress = Progress::Sending;
        self.version = head.version;
        let distance = 2.0 * (port.link().delay + self.jitter).0 as f32;
        head.spent = head.spent.then(Spent { distance, pace: port.pace() as f32, ..self.spent });
        head.is_unchanged = head.confirms(&self.request.query);
        if head.is_unchanged {
            (self.progress, self.end) = (Progress::Confirmed, self.sent);
        } else if self.gets_part
            && let Some(part) = head.part_wanted(&self.request.query)
        {
            self.start = self.start.max(part.start);
            (self.sent, self.end, self.credit_from) = (self.start, part.end.max(self.start), part.start);
        }
        if self.is_cut_short {
            self.cut_short(head);
        }
        if let Some(entry) = &mut self.log_entry {
            entry.on_head(head, &self.request, self.gets_part);
        }
        port.end.traffic.header_bytes += head.http().map_or(0, |http| http.fields.bytes());
        if self.request.is_counted {
            port.end.traffic.header_bytes += HEADER_BYTES;
        }
        if let Some(gauge) = Gauge::of(head) {
            Gauge::write(Some(gauge.then(port.gauge(cx.now()))), head);
        }
    }

    /// Leaves it half of its body, or the first byte if the length is not known. An empty body cannot break off.
    #[cold]
    fn cut_short(&mut self, head: &mut Head) {
        let end = head.size.map_or(self.end, |size| size.min(self.end));
        self.is_cut_short = end > self.sent;
        if self.is_cut_short {
            self.end = self.sent + if end == u64::MAX { 1 } else { (end - self.sent) / 2 };
            if head.http().is_some() {
                head.details_mut().http.iter_mut().for_each(|http| Arc::make_mut(http).is_truncated = true);
            }
        }
    }

    /// Whether it has been sent all that it gets of a body that is cut short.
    pub(super) fn has_broken_off(&self) -> bool {
        self.is_cut_short && self.sent >= self.end
    }

    /// Sends `head`, if any, and as much of `body` as may go now. With `has_turn`, the first chunk may skip the queue.
    #[inline]
    pub(super) fn send(
        &mut self,
        mut head: Option<Box<Head>>,
        body: &Body,
        mut has_turn: bool,
        (port, egress): (&mut Port, &mut Egress),
        cx: &mut Context,
    ) -> Halt {
        let delay = port.link().delay + self.jitter;
        let is_limited = port.is_limited() || egress.is_limited();
        let most = if is_limited || cx.rules().has_payload || matches!(self.carrier, Carrier::Window(_)) {
            CHUNK_BYTES
        } else {
            u64::MAX
        };
        // Real bytes come in several chunks at one moment where sizes come in one. Both must queue alike.
        let mut if_busy = if self.took_link == cx.now() { Halt::Sending } else { Halt::Blocked };
        loop {
            let mut chunk = self.next_chunk(body, most);
            let mut opens = None;
            if let Carrier::Window(connection) = &mut self.carrier {
                match connection.room(chunk.len, head.is_some(), hop_of(port), cx.now()) {
                    Room::Bytes(room) if room == chunk.len => {}
                    // A window of one packet holds only the head.
                    Room::Bytes(0) => (chunk, opens) = (Chunk::default(), Some(cx.now())),
                    Room::Bytes(room) => chunk = self.next_chunk(body, room),
                    Room::At(later) => (chunk, opens) = (Chunk::default(), Some(later)),
                }
            }
            let stop = if let Some(opens) = opens {
                Some(Halt::Windowed(opens))
            } else if chunk.len == 0 {
                Some(if chunk.is_last { Halt::Done } else { Halt::Starved })
            } else if has_turn || port.is_idle(cx.now()) {
                if !has_turn {
                    self.took_link = cx.now();
                }
                if_busy = Halt::Sending;
                // A link that has lost its limit takes a whole body in one turn.
                has_turn &= !is_limited;
                chunk.is_last.then_some(Halt::Done)
            } else {
                // A head takes delay only, so it goes ahead.
                chunk = Chunk::default();
                Some(if_busy)
            };
            if head.is_some() || chunk.len > 0 || chunk.is_last {
                let (first, mut last) = port.occupy_through(egress, chunk.len, chunk.last_bit, cx);
                if let Carrier::Window(connection) = &mut self.carrier {
                    last = connection.send(chunk.len, head.is_some(), chunk.is_last, (first, last));
                }
                chunk.last_bit = last + delay;
                self.dispatch(&mut chunk, port, cx);
                let message = match head.take() {
                    Some(head) => Message::Response(self.flow, head, chunk),
                    None => Message::Body(self.flow, chunk),
                };
                self.floor = port.send(self.floor.max(cx.now() + delay), message, cx);
            }
            if let Some(stop) = stop {
                return stop;
            }
        }
    }

    /// Sends `head`, if any, and `body` ahead of their packets: as much as `sender` has room for, or else all.
    pub(super) fn send_ahead(
        &mut self,
        mut head: Option<Box<Head>>,
        body: &Body,
        mut sender: Option<&mut Sender>,
        port: &mut Port,
        cx: &mut Context,
    ) -> Halt {
        let due = cx.now() + port.link().delay + self.jitter;
        loop {
            let mut chunk = match sender.as_deref_mut().map(Sender::has_room) {
                Some(has_room) => self.next_chunk(body, if has_room { CHUNK_BYTES } else { 0 }),
                // A router that waited for credit would hold back bytes whose packets have passed.
                None => Chunk { is_last: false, ..body.read(self.sent, u64::MAX) },
            };
            if head.is_none() && chunk.len == 0 && !chunk.is_last {
                return Halt::Starved;
            }
            if let Some(sender) = &mut sender {
                let head_bytes = |head: &Head| HEAD_BYTES + head.http().map_or(0, |http| http.fields.bytes());
                sender.write(head.as_deref().map(head_bytes), &chunk, cx.now());
            }
            self.dispatch(&mut chunk, port, cx);
            // The last packet tells of the end.
            let is_last = std::mem::take(&mut chunk.is_last);
            if head.is_some() || chunk.len > 0 {
                self.floor = port.send(self.floor.max(due), Message::Ahead(self.flow, head.take(), chunk), cx);
            }
            if is_last {
                return Halt::Done;
            }
        }
    }

    /// Counts a chunk as sent, and gives it bytes if it needs them.
    #[inline]
    fn dispatch(&mut self, chunk: &mut Chunk, port: &mut Port, cx: &Context) {
        if cx.rules().has_payload && chunk.len > 0 && chunk.data.is_none() {
            chunk.data = Some(self.made_up(chunk.len));
        }
        self.sent += chunk.len;
        if self.request.is_counted {
            port.end.traffic.body_bytes += chunk.len;
        }
    }

    /// The next bytes of a body that a simulated warm-up has left as a size alone.
    #[cold]
    fn made_up(&self, len: u64) -> Bytes {
        debug_assert!(self.request.http().is_none(), "a real client's body has lost its bytes");
        Bytes::from_static(Pattern::asked_by(&self.request.query, self.version).slice(self.sent, len))
    }

    #[inline]
    fn next_chunk(&self, body: &Body, most: u64) -> Chunk {
        if self.sent >= self.end {
            return Chunk { is_last: !self.is_cut_short, ..Chunk::default() };
        }
        let mut chunk = body.read(self.sent, most.min(self.credit().min(self.end).saturating_sub(self.sent)));
        if self.sent + chunk.len == self.end {
            chunk.is_last = !self.is_cut_short;
        }
        chunk
    }

    /// Counts what it was sent. It may then be answered anew, from where it has got to.
    #[inline]
    pub(super) fn close_answer(&mut self, counters: &mut CacheCounters, pulls: &mut Vec<Pull>) {
        if self.is_answered() {
            let is_confirmed = self.progress == Progress::Confirmed;
            counters.count_response(self.counted, 1, self.sent - self.start, is_confirmed, self.is_inner);
            if self.is_pull && self.request.is_counted && self.sent > self.start {
                pulls.push(Pull::new(&self.request, 0, self.sent - self.start));
            }
            if let Some(entry) = &mut self.log_entry {
                entry.bytes += self.sent - self.start;
            }
        }
        (self.progress, self.start) = (Progress::AwaitingHead, self.sent);
    }
}

pub(super) fn hop_of(port: &Port) -> Stretch {
    Stretch { delay: port.link().delay, pace: port.pace(), loss: port.link().loss.0 }
}
