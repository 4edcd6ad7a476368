//! The asking side of a transfer: a request to a neighbour, and the response as it comes.

use cachetree_scenario::VertexId;
use cachetree_scenario::units::Interval;
use smallvec::SmallVec;

use super::Node;
use super::fill::Fill;
use super::reader::Reader;
use crate::Time;
use crate::agenda::{Input, Timer};
use crate::body::Body;
use crate::context::Context;
use crate::message::{Chunk, Failure, Flow, GroupId, Head, Message, PARENT, PortId, Request, Route};
use crate::transfer::UNPACED;

#[derive(Debug)]
pub(super) struct Fetch {
    /// As last sent.
    pub(super) request: Request,
    pub(super) search: Search,
    /// The port that was last asked, and the serial number of that flow.
    pub(super) port: PortId,
    pub(super) serial: u32,
    /// Nothing that concerns the request may arrive before it does.
    floor: Time,
    pub(super) head: Option<Head>,
    pub(super) body: Body,
    /// The lateness of the last message of the response.
    pub(super) shift: Interval,
    pub(super) readers: SmallVec<[u32; 4]>,
    pub(super) fill: Option<Fill>,
}

/// Whom a fetch is waiting for, which says what it does next if they decline.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Search {
    /// The parent, who never declines.
    Upward,
    /// Nobody: the link to the parent is cut.
    Stalled,
    /// The branch that has this turn among those with a hint.
    Sideways { group: GroupId, from: PortId, turn: u32 },
    /// The next hop of a request between two peers.
    Passing,
    /// This many peers, for their ICP answers.
    Polling { unanswered: u32 },
    /// The peer with this digest.
    Digested((u32, VertexId)),
    /// The peer that ICP or CARP chose.
    Peer,
    /// Nobody: the body is whole.
    Over,
}

impl Fetch {
    #[inline]
    pub(super) fn new(request: Request, body: Body, fill: Option<Fill>) -> Self {
        let (floor, shift, readers) = (Time::START, Interval::ZERO, SmallVec::new());
        Self { request, search: Search::Over, port: PARENT, serial: 0, floor, head: None, body, shift, readers, fill }
    }

    /// Whether a neighbour has a request of this fetch.
    pub(super) fn is_asking(&self) -> bool {
        !matches!(self.search, Search::Stalled | Search::Polling { .. } | Search::Over)
    }
}

impl Node {
    /// Returns the fetch's slot.
    #[inline(always)]
    pub(super) fn open(&mut self, fetch: Fetch, cx: &mut Context) -> u32 {
        self.borrow_slabs(&mut cx.spares);
        self.fetches.insert(fetch) as u32
    }

    /// Passes a reader's request on, and the response back, without storing it.
    #[inline]
    pub(super) fn relay(&mut self, reader: Reader, search: Search, port: PortId, cx: &mut Context) {
        let mut request = reader.request.clone();
        if let Search::Sideways { group, .. } = search {
            request.route = Route::Down(group);
        }
        let body = Body::expected_from(request.offset());
        let slot = self.open(Fetch::new(request, body, None), cx);
        self.attach(reader, slot);
        self.ask(slot, search, port, cx);
    }

    /// Starts a new flow for a fetch. What still comes for its last one is dropped.
    #[inline]
    pub(super) fn renew(&mut self, slot: u32, search: Search) -> Flow {
        // Zero is for fetches that never ask.
        self.serial = self.serial.wrapping_add(1).max(1);
        let fetch = &mut self.fetches[slot as usize];
        (fetch.serial, fetch.search) = (self.serial, search);
        Flow { slot, serial: self.serial }
    }

    #[inline]
    pub(super) fn ask(&mut self, slot: u32, search: Search, port: PortId, cx: &mut Context) {
        let flow = self.renew(slot, search);
        let fetch = &mut self.fetches[slot as usize];
        fetch.port = port;
        let port = &mut self.ports[port as usize];
        if !port.is_cut {
            fetch.floor = port.send_request(flow, fetch.request.clone(), cx);
        } else if search == Search::Upward {
            fetch.search = Search::Stalled;
            cx.remind(cx.now + cx.rules.timeout, Input::Timer(Timer::Deadline(flow)));
        } else {
            self.on_decline(slot, cx);
        }
    }

    #[inline]
    pub(super) fn ask_parent(&mut self, slot: u32, route: Route, cx: &mut Context) {
        self.fetches[slot as usize].request.route = route;
        self.ask(slot, Search::Upward, PARENT, cx);
    }

    pub(super) fn on_deadline(&mut self, slot: u32, cx: &mut Context) {
        let fetch = &self.fetches[slot as usize];
        if fetch.search == Search::Stalled {
            return self.fail(slot, Failure::CutOff, cx);
        }
        cx.discovery.timeouts += u64::from(fetch.request.is_counted);
        self.ask_parent(slot, Route::Up, cx);
    }

    #[inline]
    pub(super) fn on_response(&mut self, slot: u32, mut head: Head, chunk: Chunk, cx: &mut Context) {
        let fetch = &mut self.fetches[slot as usize];
        if let Some(first) = &fetch.head {
            // The answer to a resumption. The source has checked that it is of the same version.
            return if first.version == head.version { self.on_body(slot, chunk, cx) } else { self.give_up(slot, cx) };
        }
        if self.root.is_none() || fetch.port != PARENT {
            head.hops += 1;
            head.hops_from_copy += 1;
        }
        if let Some(gauge) = head.details.as_ref().and_then(|details| details.gauge).filter(|_| fetch.port == PARENT) {
            self.gauges[PARENT as usize] = gauge;
        }
        fetch.shift = cx.shift;
        fetch.body.push(chunk);
        if fetch.body.is_whole {
            fetch.search = Search::Over;
        }
        if fetch.fill.is_some() {
            return self.on_fill_head(slot, head, cx);
        }
        if head.details.is_some() || self.root.is_some() {
            self.on_relayed_head(slot, &mut head, cx);
        }
        let fetch = &mut self.fetches[slot as usize];
        fetch.head = (!fetch.body.is_whole).then(|| head.clone());
        if let Some(&id) = fetch.readers.first() {
            self.answer(id, head, cx);
        }
        self.settle(slot, cx);
    }

    pub(super) fn on_body(&mut self, slot: u32, chunk: Chunk, cx: &mut Context) {
        let fetch = &mut self.fetches[slot as usize];
        let len = chunk.len;
        fetch.shift = cx.shift;
        fetch.body.push(chunk);
        if fetch.body.is_whole {
            fetch.search = Search::Over;
        }
        for id in fetch.readers.clone() {
            self.feed(id, None, cx);
        }
        self.on_fill_progress(slot, len, cx);
    }

    /// After a change in what has come or in who reads: frees what is spent, and asks for as much as is wanted.
    #[inline]
    pub(super) fn settle(&mut self, slot: u32, cx: &mut Context) {
        let fetch = &mut self.fetches[slot as usize];
        let is_filling = fetch.fill.as_ref().is_some_and(|fill| fill.is_intact);
        if fetch.readers.is_empty() && !(is_filling && (fetch.body.is_whole || fetch.request.is_refresh)) {
            self.close(slot, cx);
            return;
        }
        let readers = || fetch.readers.iter().map(|&id| &self.readers[id as usize]);
        if !is_filling && fetch.body.has_bytes() {
            fetch.body.discard_before(readers().map(|reader| reader.sent).min().unwrap_or(0));
        }
        if fetch.request.credit == UNPACED {
            return;
        }
        // A fill is buffered anyway, so it goes at its fastest reader's pace. Anything else waits for the slowest.
        let credits = readers().map(|reader| reader.request.credit);
        let credit = if is_filling { credits.max() } else { credits.min() };
        let credit = credit.unwrap_or(0).max(if is_filling { fetch.refresh_credit() } else { 0 });
        if credit > fetch.request.credit {
            fetch.request.credit = credit;
            self.tell_source(slot, |flow| Message::Credit(flow, credit), cx);
        }
    }

    #[inline]
    fn tell_source(&mut self, slot: u32, message: impl FnOnce(Flow) -> Message, cx: &mut Context) {
        let fetch = &self.fetches[slot as usize];
        if fetch.is_asking() {
            let port = &mut self.ports[fetch.port as usize];
            port.send(fetch.floor.max(cx.now + port.link().delay), message(Flow { slot, serial: fetch.serial }), cx);
        }
    }

    /// Ends a fetch, and returns the readers that it still had.
    #[inline]
    pub(super) fn close(&mut self, slot: u32, cx: &mut Context) -> SmallVec<[u32; 4]> {
        self.tell_source(slot, Message::Cancel, cx);
        self.spoil(slot);
        self.fetches.remove(slot as usize).readers
    }

    pub(super) fn give_up(&mut self, slot: u32, cx: &mut Context) {
        self.fail(slot, Failure::Interrupted, cx);
    }

    pub(super) fn fail(&mut self, slot: u32, failure: Failure, cx: &mut Context) {
        let stand_in = self.stand_in(slot, cx.now);
        for id in self.close(slot, cx) {
            let reader = self.detach(id);
            match &stand_in {
                Some(copy) => self.serve_stale(reader, copy, cx),
                None => reader.tell(&mut self.ports[reader.port as usize], Message::Abort(reader.flow, failure), cx),
            }
        }
    }
}
