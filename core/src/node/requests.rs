//! A request's way up: it is served, joins a fill, or is passed on.

use cachetree_cache::{Cache, Fill, FillId, Head, Miss, Sharing};
use cachetree_scenario::units::Interval;

use super::{Hold, Node, Purpose, Reach};
use crate::agenda::Timer;
use crate::context::Context;
use crate::failure::Failure;
use crate::ids::{FetchId, Flow, PortId};
use crate::message::Message;
use crate::payload::Payload;
use crate::pull::Pull;
use crate::request::Request;
use crate::routing::{Arrival, Leg, Opening, Role, Search};
use crate::station::{Action, Fate, error_head};
use crate::transfers::{Body, Reader, Retention, Source};
use crate::way::Way;

impl Node {
    #[inline(always)]
    pub(super) fn on_request(&mut self, port: PortId, flow: Flow, mut request: Box<Request>, cx: &mut Context) {
        // The process below may have no rules of its own.
        cx.rules().hooks.name(&mut request.query);
        let reader = Reader::new(port, &self.ports[port], flow, request, cx);
        let mut reader = cx.spares.boxed(reader);
        if self.station.is_from_software(port) {
            return self.on_software_request(reader, cx);
        }
        let arrival = self.station.route(port, &mut reader.request, &mut cx.scene);
        self.follow(arrival, reader, cx);
    }

    #[cold]
    fn on_software_request(&mut self, mut reader: Box<Reader>, cx: &mut Context) {
        match self.station.route_for_software(&mut reader.request, &cx.scene) {
            Arrival::Relay(leg) => {
                self.relay(reader, leg, Reach::Socket, cx);
            }
            other => self.follow(other, reader, cx),
        }
    }

    #[inline(always)]
    fn follow(&mut self, arrival: Arrival, mut reader: Box<Reader>, cx: &mut Context) {
        match arrival {
            Arrival::Stop(role) => self.accept(role, reader, cx),
            Arrival::Relay(leg) => {
                // A site without a cache still answers for its own clients.
                if reader.request.query.hops == 1 {
                    reader.open_log_entry(self.station.vertex(), cx.now());
                }
                self.relay(reader, leg, Reach::Passing, cx);
            }
            Arrival::Decline => self.decline(reader, cx),
            Arrival::Fail(failure) => self.abort(reader, failure, cx),
        }
    }

    /// The request's connection ends here.
    #[inline(always)]
    fn accept(&mut self, role: Role, mut reader: Box<Reader>, cx: &mut Context) {
        let is_own = Some(reader.port()) == self.station.inner_port();
        let wait = if is_own { Some(Interval::ZERO) } else { self.transfers.accept(&mut reader, &self.ports, cx) };
        reader.spent.handshakes = (reader.request.way.handshake_paid() + wait.unwrap_or_default()).0 as f32;
        if wait == Some(Interval::ZERO) {
            return self.take(role, reader, cx);
        }
        let at = (reader.port(), reader.flow());
        let flow = self.hold(reader, Hold::Handshake(role));
        match wait {
            Some(wait) => cx.set_timer(cx.now() + wait, Timer::Held(flow)),
            None => {
                let sequel = self.transfers.run_sender(at, &mut self.ports, cx);
                self.follow_up(sequel, cx);
            }
        }
    }

    /// Keeps a reader until its [release](Self::release). Returns the flow that names it meanwhile.
    fn hold(&mut self, reader: Box<Reader>, hold: Hold) -> Flow {
        let id = self.transfers.open(reader.request.clone(), Purpose::Holding(hold), Retention::Passing);
        self.transfers.attach(reader, id);
        self.transfers.renew(id)
    }

    pub(super) fn release(&mut self, id: FetchId, cx: &mut Context) {
        let reader = self.transfers.first_reader(id).map(|reader| self.transfers.detach(reader, &mut self.ports));
        match (self.transfers.close(id, &mut self.ports, cx), reader) {
            (Purpose::Holding(Hold::Handshake(role)), Some(reader)) => self.take(role, reader, cx),
            (Purpose::Holding(Hold::Origin), Some(reader)) => self.serve_from_origin(reader, cx),
            (Purpose::Holding(Hold::Misbehaving(fate)), Some(reader)) => self.misbehave(fate, reader, cx),
            _ => debug_assert!(false, "a fetch that holds a reader ends with it"),
        }
    }

    #[cold]
    fn misbehave(&mut self, fate: Fate, mut reader: Box<Reader>, cx: &mut Context) {
        if let Some(entry) = &mut reader.log_entry {
            entry.is_injected = matches!(fate, Fate::Failed(_));
        }
        match fate {
            Fate::Failed(Failure::OriginStatus(status)) if reader.request.http().is_some() => {
                let head = error_head(status, &reader.request, cx.now());
                self.serve(reader, (head, 0, Payload::SizeOnly), cx);
            }
            Fate::Failed(failure) => self.abort(reader, failure, cx),
            Fate::Answered | Fate::CutShort => {
                reader.is_cut_short = fate == Fate::CutShort;
                match self.station.leg_to_server(&reader.request, &cx.scene) {
                    Some(leg) => self.relay(reader, leg, Reach::Own, cx),
                    None => self.serve_from_origin(reader, cx),
                }
            }
        }
    }

    #[inline]
    fn serve_from_origin(&mut self, reader: Box<Reader>, cx: &mut Context) {
        if let Some(purge) = self.station.purge_asked_by(&reader.request) {
            self.purge(purge, cx);
        }
        let response = self.station.serve_from_origin(&reader.request, &cx.scene);
        self.serve(reader, response, cx);
    }

    #[inline]
    pub(super) fn take(&mut self, role: Role, mut reader: Box<Reader>, cx: &mut Context) {
        self.transfers.count_connection(&mut reader);
        reader.open_log_entry(self.station.vertex(), cx.now());
        let action = self.station.take(role, &mut reader.request, &mut reader.counted, &mut cx.scene);
        if matches!(action, Action::Origin(_) | Action::Misbehave(..)) && cx.rules().series_step.is_some() {
            reader.is_pull = true;
            self.transfers.pulls.push(Pull::new(&reader.request, 1, 0));
        }
        match action {
            Action::Hit(slot, outcome, outdated) => {
                if let Some(miss) = outdated {
                    self.refresh(miss, &reader.request, cx);
                }
                let response = self.station.serve_copy((slot, outcome), &reader.request, &mut cx.scene);
                self.carry_out(cx);
                self.serve(reader, response, cx);
            }
            Action::Origin(ready) if ready > cx.now() => {
                reader.spent.origin = (ready - cx.now()).0 as f32;
                cx.set_timer(ready, Timer::Held(self.hold(reader, Hold::Origin)));
            }
            Action::Origin(_) => self.serve_from_origin(reader, cx),
            Action::Misbehave(ready, fate) if ready > cx.now() => {
                reader.spent.origin = (ready - cx.now()).0 as f32;
                cx.set_timer(ready, Timer::Held(self.hold(reader, Hold::Misbehaving(fate))));
            }
            Action::Misbehave(_, fate) => self.misbehave(fate, reader, cx),
            Action::Join(FillId(id), _) | Action::JoinAsPeer(FillId(id))
                if self.may_join(FetchId(id), &reader.request, cx) =>
            {
                self.join(reader, FetchId(id), cx);
            }
            Action::Join(_, miss) | Action::Fill(miss) => self.fill(reader, miss, cx),
            Action::Cut(port) => self.cut(reader, port, cx),
            Action::Relay(leg) => self.relay(reader, leg, Reach::Own, cx),
            Action::JoinAsPeer(_) | Action::Decline => self.decline(reader, cx),
        }
    }

    #[inline]
    pub(super) fn serve(&mut self, reader: Box<Reader>, (head, size, payload): (Head, u64, Payload), cx: &mut Context) {
        self.transfers.serve(reader, Box::new(head), Body::whole(size, payload), &mut self.ports, cx);
    }

    pub(super) fn decline(&mut self, reader: Box<Reader>, cx: &mut Context) {
        let message = Message::Decline(reader.flow());
        self.transfers.end_with(reader, message, &mut self.ports, cx);
    }

    pub(super) fn abort(&mut self, reader: Box<Reader>, failure: Failure, cx: &mut Context) {
        let message = Message::Abort(reader.flow(), failure);
        self.transfers.end_with(reader, message, &mut self.ports, cx);
    }

    fn may_join(&self, id: FetchId, request: &Request, cx: &Context) -> bool {
        let fetch = &self.transfers[id];
        // A real origin may fall silent amid a body. Its gateway gives up at the timeout, but newcomers need not wait.
        let is_dead = cx.rules().has_gateway && fetch.has_stalled(Interval(cx.rules().timeout.0 / 2), cx.now());
        !is_dead && fetch.head().is_none_or(|it| Cache::sharing(it, &request.query, cx.now()) == Sharing::Allowed)
    }

    fn join(&mut self, mut reader: Box<Reader>, id: FetchId, cx: &mut Context) {
        reader.is_follower = true;
        let reader = self.transfers.attach(reader, id);
        if self.transfers[id].head().is_some() {
            self.answer_follower(reader, cx);
        }
        self.update(id, cx);
    }

    #[inline(always)]
    fn fill(&mut self, mut reader: Box<Reader>, miss: Miss, cx: &mut Context) {
        let (mut request, id) = (cx.spares.copy_of(&reader.request), FillId(self.transfers.next_id().0));
        let (fill, opening) = self.station.start_fill(miss, &mut request, Some(id), &mut cx.scene);
        let id = self.open_fill(request, fill, Retention::Buffered);
        reader.is_follower = false;
        self.transfers.attach(reader, id);
        self.search(id, opening, cx);
    }

    fn refresh(&mut self, miss: Miss, cause: &Request, cx: &mut Context) {
        let id = FillId(self.transfers.next_id().0);
        let (request, fill, opening) = self.station.start_refresh(miss, cause, Some(id), &mut cx.scene);
        let id = self.open_fill(Box::new(request), fill, Retention::Background);
        self.search(id, opening, cx);
    }

    #[inline(always)]
    fn open_fill(&mut self, request: Box<Request>, fill: Fill, retention: Retention) -> FetchId {
        self.transfers.open(request, Purpose::Filling(Search::Upward, fill), retention)
    }

    #[inline(always)]
    fn search(&mut self, id: FetchId, opening: Opening, cx: &mut Context) {
        let Opening::Ask(leg) = opening else {
            let flow = self.transfers.renew(id);
            let fetch = &mut self.transfers[id];
            let (search, patience) = self.station.poll(flow, &fetch.request().query, &mut cx.scene);
            fetch.purpose.set_search(search);
            self.carry_out(cx);
            return cx.set_timeout(cx.now() + patience, Timer::Deadline(flow));
        };
        self.ask(id, leg, cx);
    }

    /// Passes a reader's request on, and the response back, without storing it.
    #[inline]
    fn relay(&mut self, reader: Box<Reader>, leg: Leg, reach: Reach, cx: &mut Context) {
        let request = cx.spares.copy_of(&reader.request);
        let id = self.transfers.open(request, Purpose::Relaying(leg.search, reach), Retention::Passing);
        self.transfers.attach(reader, id);
        self.ask(id, leg, cx);
    }

    #[inline]
    pub(super) fn ask(&mut self, id: FetchId, leg: Leg, cx: &mut Context) {
        self.carry_out(cx);
        let mut way = match self.transfers[id].purpose.reach() {
            Reach::Passing => self.transfers[id].request().way,
            Reach::Own => self.ports[leg.port].open_way(cx.rules()),
            Reach::Socket => self.way_of_socket(id, leg.port, cx),
        };
        way.may_be_refused = leg.search.allows_refusal(way.may_be_refused);
        let fetch = &mut self.transfers[id];
        fetch.aim(leg.route, way);
        fetch.purpose.set_search(leg.search);
        let is_stalled = matches!(self.transfers.ask(id, leg.port, &mut self.ports, cx), Source::Stalled(_));
        self.transfers[id].count_as(self.station.open_request(leg.port));
        let deadline = cx.now() + cx.rules().timeout;
        if is_stalled && !leg.search.is_upward() {
            self.ask_next(id, cx);
        } else if leg.search.fails_over() {
            self.deadlines.add(deadline, self.transfers.flow(id));
            self.arm_failover(cx);
        } else if is_stalled {
            cx.set_timeout(deadline, Timer::Deadline(self.transfers.flow(id)));
        }
    }

    #[cold]
    fn way_of_socket(&mut self, id: FetchId, port: PortId, cx: &Context) -> Way {
        let (port, has_tcp) = (&self.ports[port], cx.rules().tcp.is_some());
        let opened = port.open_way(cx.rules());
        let socket = self.transfers.first_reader(id).map(|reader| self.transfers.reader(reader).request.way);
        socket.map_or(opened, |socket| opened.on_socket(socket, port.link(), has_tcp))
    }

    fn arm_failover(&mut self, cx: &mut Context) {
        if let Some(due) = self.deadlines.arm() {
            cx.set_timeout(due, Timer::Failover);
        }
    }

    pub(super) fn fail_over_the_silent(&mut self, cx: &mut Context) {
        while let Some(flow) = self.deadlines.take_due(cx.now(), |flow| {
            self.transfers.find(flow).is_some_and(|id| self.transfers[id].purpose.search().fails_over())
        }) {
            let (id, fetch) = (flow.fetch, &self.transfers[flow.fetch]);
            let (query, is_stalled) = (&fetch.request().query, matches!(fetch.source(), Source::Stalled(_)));
            match self.station.after_silence(fetch.purpose.search(), fetch.request(), &mut cx.scene) {
                Some(leg) if is_stalled || query.is_repeatable() => {
                    self.transfers.cancel(id, &mut self.ports, cx);
                    self.ask(id, leg, cx);
                }
                _ if is_stalled => self.fail(id, Failure::CutOff, cx),
                // With nobody else to ask, it waits as it would for an only parent.
                _ => {}
            }
        }
        self.deadlines.on_timer_spent();
        self.arm_failover(cx);
    }

    /// The neighbour that a fetch asked has nothing more to give.
    pub(super) fn ask_next(&mut self, id: FetchId, cx: &mut Context) {
        self.transfers.lose_source(id);
        let fetch = &self.transfers[id];
        match self.station.after_decline(fetch.purpose.search(), fetch.request(), &mut cx.scene) {
            Some(leg) => self.ask(id, leg, cx),
            None if fetch.purpose.search() == Search::Chosen => self.fail(id, Failure::ParentRefused, cx),
            None => self.end_vain_relay(id, cx),
        }
    }

    fn end_vain_relay(&mut self, id: FetchId, cx: &mut Context) {
        let (head, readers) = (self.transfers[id].take_head(), self.transfers.detach_all(id, &mut self.ports));
        self.transfers.close(id, &mut self.ports, cx);
        for mut reader in readers {
            if let Some(head) = &head {
                reader.request.query.details_mut().resume = Some(head.resume_at(reader.sent()));
            }
            let arrival = self.station.after_vain_relay(&mut reader.request, &cx.scene);
            self.follow(arrival, reader, cx);
        }
    }

    pub(super) fn on_deadline(&mut self, id: FetchId, cx: &mut Context) {
        let fetch = &self.transfers[id];
        if let search @ Search::Polling { .. } = fetch.purpose.search() {
            let leg = self.station.after_silent_poll(search, fetch.request(), &mut cx.scene);
            return self.ask(id, leg, cx);
        }
        self.fail(id, Failure::CutOff, cx);
    }
}
