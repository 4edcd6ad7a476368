//! A response's way down: it is passed on as it comes, and stored at its last bit.

use cachetree_cache::{Cache, Head, Mode, Sharing, Stored};

use super::{Node, Purpose};
use crate::agenda::Timer;
use crate::context::Context;
use crate::failure::Failure;
use crate::ids::{FetchId, PortId, ReaderId};
use crate::message::Chunk;
use crate::payload::Payload;
use crate::request::{Route, UNPACED};
use crate::routing::{Role, Search};
use crate::transfers::{Body, Reader};

impl Node {
    #[inline]
    pub(super) fn on_response(
        &mut self,
        id: FetchId,
        port: PortId,
        mut head: Box<Head>,
        chunk: Chunk,
        cx: &mut Context,
    ) {
        if let Purpose::Cutting(_) = self.transfers[id].purpose {
            return self.on_slice_head(id, port, head, chunk, cx);
        }
        let is_from_above = self.transfers[id].purpose.search().is_upward();
        self.stop_failover(id);
        let fetch = &mut self.transfers[id];
        match fetch.head() {
            // The answer to a resumption.
            Some(first) if first.version == head.version => return self.on_body(id, chunk, cx),
            Some(_) => return self.fail(id, Failure::Interrupted, cx),
            None => {}
        }
        let is_from_gateway = self.station.gateway_port() == Some(port);
        if !is_from_gateway {
            head.cross_hop();
            self.station.on_head(&head, cx.now());
        }
        if fetch.request().carries_part
            && !head.is_unchanged
            && let Some(part) = head.part_wanted(&fetch.request().query)
        {
            fetch.expect_from(part.start.max(fetch.request().offset()));
        }
        fetch.receive(chunk, cx.now(), cx.shift);
        if let Purpose::Filling(..) = fetch.purpose {
            return self.on_fill_head(id, head, cx);
        }
        if is_from_above && (head.details.is_some() || is_from_gateway) {
            // A purge goes ahead of the response that causes it, so that its client never sees the old copy again.
            for purge in self.station.on_passing_head(&fetch.request().query, &mut head) {
                self.purge(purge, cx);
            }
        }
        if !self.transfers[id].body().is_whole() {
            self.transfers[id].keep_head(head.clone());
        }
        if let Some(reader) = self.transfers.first_reader(id) {
            if is_from_gateway && !self.station.is_origin() {
                let Reader { request, counted, .. } = self.transfers.reader(reader);
                self.station.on_software_head(&mut head, request, counted);
            }
            self.transfers.answer(reader, head, &mut self.ports, cx);
        }
        self.update(id, cx);
    }

    /// A fetch that has been answered does not fail over. If it must resume, it does so upward, and chooses anew.
    #[inline]
    pub(super) fn stop_failover(&mut self, id: FetchId) {
        let fetch = &mut self.transfers[id];
        if fetch.purpose.search().fails_over() {
            fetch.purpose.set_search(Search::Upward);
            fetch.aim(Route::Up, fetch.request().way);
        }
    }

    #[inline]
    fn on_fill_head(&mut self, id: FetchId, mut head: Box<Head>, cx: &mut Context) {
        if head.http().is_some_and(|http| http.is_server_error()) && self.stand_in(id, cx).is_some() {
            self.transfers[id].keep_head(head);
            return self.fail(id, Failure::OriginUnreachable, cx);
        }
        let fetch = &mut self.transfers[id];
        if let (Purpose::Filling(_, fill), query) = fetch.purpose_and_query() {
            let confirmed = self.station.on_fill_head(fill, query, &mut head, &mut cx.scene);
            if !fill.is_running() {
                fetch.stop_buffering();
            }
            if let Some(copy) = confirmed {
                fetch.use_copy(Body::whole(copy.size, Payload::of(&copy)));
            }
        }
        fetch.keep_head(head.clone());
        self.carry_out(cx);
        let (mut head, mut next) = (Some(head), self.transfers.first_reader(id));
        while let Some(reader) = next {
            next = self.transfers.reader_after(reader);
            let (is_follower, route) =
                (self.transfers.reader(reader).is_follower, self.transfers.reader(reader).request.route);
            if !is_follower && let Some(mut head) = head.take() {
                self.station.send_off(&mut head, route);
                self.transfers.answer(reader, head, &mut self.ports, cx);
            } else {
                self.answer_follower(reader, cx);
            }
        }
        self.on_progress(id, cx);
    }

    /// Shares a fill's response with a reader that joined it. If that may not have it, it looks again.
    pub(super) fn answer_follower(&mut self, id: ReaderId, cx: &mut Context) {
        let (reader, fetch) = self.transfers.reader_and_fetch(id);
        let mut sharing = Sharing::Forbidden;
        if let (Purpose::Filling(_, fill), Some(first)) = (&fetch.purpose, fetch.head()) {
            sharing = Cache::sharing(first, &reader.request.query, cx.now());
            if sharing == Sharing::Allowed {
                let head = self.station.serve_follower(fill, first, &reader.request, &mut reader.counted);
                return self.transfers.answer(id, Box::new(head), &mut self.ports, cx);
            }
        }
        let mut reader = self.transfers.detach(id, &mut self.ports);
        if sharing == Sharing::Forbidden {
            reader.request.query.mode = Mode::Alone;
        }
        self.take(Role::on(reader.request.route), reader, cx);
    }

    pub(super) fn on_body(&mut self, id: FetchId, mut chunk: Chunk, cx: &mut Context) {
        self.on_slice_chunk(id, &mut chunk);
        self.transfers[id].receive(chunk, cx.now(), cx.shift);
        self.transfers.feed_all(id, &mut self.ports, cx);
        self.on_progress(id, cx);
    }

    /// More of a response has come, and its readers have had their chance to send it.
    #[inline]
    fn on_progress(&mut self, id: FetchId, cx: &mut Context) {
        let fetch = &mut self.transfers[id];
        let (is_paced, received) = (fetch.request().credit != UNPACED, fetch.body().received());
        if let Purpose::Filling(_, fill) = &mut fetch.purpose
            && fill.is_running()
        {
            if is_paced {
                self.station.on_buffered(fill, received, &mut cx.scene);
            }
            if !fill.is_running() {
                fetch.stop_buffering();
                self.carry_out(cx);
            } else if fetch.body().is_whole() && fetch.body().last_bit() <= cx.now() {
                return self.complete_fill(id, cx);
            } else if fetch.body().is_whole() {
                cx.set_timer(fetch.body().last_bit(), Timer::Filled(self.transfers.flow(id)));
            }
        }
        self.update(id, cx);
    }

    /// The last bit has come, so the copy counts.
    #[inline]
    pub(super) fn complete_fill(&mut self, id: FetchId, cx: &mut Context) {
        let fetch = &mut self.transfers[id];
        let size = fetch.body().received();
        if let (Purpose::Filling(_, fill), Some(head), bytes) = fetch.purpose_and_copy() {
            self.station.complete_fill(fill, (head, size), bytes, &mut cx.scene);
        }
        fetch.stop_buffering();
        self.carry_out(cx);
        self.update(id, cx);
    }

    fn stand_in(&self, id: FetchId, cx: &Context) -> Option<Stored> {
        let Purpose::Filling(_, fill) = &self.transfers[id].purpose else { return None };
        fill.stand_in(cx.now()).cloned()
    }

    #[cold]
    pub(super) fn on_abort(&mut self, id: FetchId, port: PortId, failure: Failure, cx: &mut Context) {
        self.transfers.lose_source(id);
        match self.station.round_software(port, self.transfers[id].request(), failure, &cx.scene) {
            Some(leg) => self.ask(id, leg, cx),
            None => self.fail(id, failure, cx),
        }
    }

    /// Ends a fetch that will get no more. Its readers get the stale copy if that may stand in, or else the failure.
    pub(super) fn fail(&mut self, id: FetchId, failure: Failure, cx: &mut Context) {
        tracing::debug!(request = self.transfers[id].request().query.ticket.0, at = ?cx.now(), %failure, "fails");
        if let Purpose::Filling(..) = self.transfers[id].purpose {
            // A peer has a parent of its own, which may do better.
            for peer in self.transfers.readers_of(id, |reader| Role::on(reader.request.route) == Role::Peer) {
                let peer = self.transfers.detach(peer, &mut self.ports);
                self.decline(peer, cx);
            }
        }
        if self.transfers.owes_bytes(id) {
            let purpose = self.transfers.break_off(id, failure, &mut self.ports, cx);
            self.on_closed(purpose, cx);
            return self.update(id, cx);
        }
        let stand_in = self.stand_in(id, cx).filter(|_| failure.is_outage());
        let readers = self.transfers.detach_all(id, &mut self.ports);
        let error = self.transfers[id].take_head();
        let purpose = self.transfers.close(id, &mut self.ports, cx);
        self.on_closed(purpose, cx);
        for mut reader in readers {
            match stand_in.as_ref().filter(|copy| copy.is_variant_for(&reader.request.query)) {
                Some(copy) => {
                    let mut head = self.station.serve_stand_in(copy, &reader.request, &mut reader.counted);
                    error.iter().for_each(|error| head.stand_in_for(error));
                    self.serve(reader, (head, copy.size, Payload::of(copy)), cx);
                }
                None => self.abort(reader, failure, cx),
            }
        }
    }
}
