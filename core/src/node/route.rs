//! The one walk that every scheme shares: where a request goes next.

use super::Node;
use super::fetch::Search;
use super::reader::{Reader, Tallied};
use crate::context::Context;
use crate::message::{Flow, Gauge, Message, PARENT, PortId, Request, Route};

impl Node {
    #[inline]
    pub(super) fn on_request(&mut self, port: PortId, flow: Flow, mut request: Request, cx: &mut Context) {
        let way_back = &self.ports[port as usize];
        request.hops += 1;
        if cx.rules.is_adaptive {
            request.pace = way_back.extend(Gauge { pace: request.pace, ..Gauge::default() }, cx.now).pace;
        }
        if let Route::Down(_) = request.route {
            // Nobody foresaw the way down to a peer.
            self.prefetch_parts(port);
            self.prefetch_entries(request.key);
        }
        let jitter = way_back.draw_jitter(&request, cx);
        let mut reader = Reader::new(port, flow, request, jitter, cx.shift);
        match reader.request.route {
            Route::Up => self.climb(reader, cx),
            Route::Search(group) => match self.choose_branch(group, &reader.request, port, None, cx) {
                Some((turn, branch)) => self.relay(reader, Search::Sideways { group, from: port, turn }, branch, cx),
                None => self.climb(reader, cx),
            },
            Route::Audit(group) => {
                if self.choose_branch(group, &reader.request, port, None, cx).is_some() {
                    cx.discovery.false_misses += u64::from(reader.request.is_counted);
                    reader.request.route = Route::Up;
                }
                self.climb(reader, cx);
            }
            Route::Down(group) if self.plan.group() == Some(group) => self.serve_peer(reader, cx),
            Route::Down(group) => match self.choose_branch(group, &reader.request, port, None, cx) {
                Some((turn, branch)) => self.relay(reader, Search::Sideways { group, from: port, turn }, branch, cx),
                None => self.decline(&reader, cx),
            },
            Route::Peer(to) | Route::Owner(to) if to != self.plan.id => {
                self.relay(reader, Search::Passing, self.port_towards(to), cx);
            }
            Route::Owner(_) if self.cache.is_some() => self.look_up(reader, cx),
            Route::Peer(_) | Route::Owner(_) => self.serve_peer(reader, cx),
        }
    }

    /// No peer below has the document: this vertex answers, or passes the request up.
    #[inline]
    pub(super) fn climb(&mut self, mut reader: Reader, cx: &mut Context) {
        if (self.cache.is_some() || self.root.is_some()) && reader.request.is_counted && reader.tallied == Tallied::No {
            reader.tallied = Tallied::Miss;
            self.counters.requests += 1;
        }
        if let Some(origin) = self.root.as_ref().and_then(|root| root.origin.as_ref()) {
            let (head, body) = origin.respond(&reader.request, &cx.rules, cx.now);
            self.serve(reader, head, body, cx);
        } else if self.cache.is_some() {
            self.look_up(reader, cx);
        } else {
            self.relay(reader, Search::Upward, PARENT, cx);
        }
    }

    /// Tells a reader that has no fetch to look elsewhere.
    pub(super) fn decline(&mut self, reader: &Reader, cx: &mut Context) {
        let is_at_peer = matches!(reader.request.route, Route::Down(group) if self.plan.group() == Some(group))
            || reader.request.route == Route::Peer(self.plan.id);
        cx.discovery.false_hits += u64::from(is_at_peer && reader.request.is_counted);
        reader.tell(&mut self.ports[reader.port as usize], Message::Decline(reader.flow), cx);
    }

    /// The neighbour that a fetch asked has nothing more to give.
    pub(super) fn on_decline(&mut self, slot: u32, cx: &mut Context) {
        let fetch = &mut self.fetches[slot as usize];
        if let Some(head) = &fetch.head {
            fetch.request.resume_at(head, fetch.body.received);
        }
        match fetch.search {
            Search::Sideways { group, from, turn } => {
                let request = &self.fetches[slot as usize].request;
                match self.choose_branch(group, request, from, Some(turn), cx) {
                    Some((turn, branch)) => self.ask(slot, Search::Sideways { group, from, turn }, branch, cx),
                    None => self.hand_back(slot, cx),
                }
            }
            Search::Passing => self.hand_back(slot, cx),
            Search::Digested(tried) => self.follow_digests(slot, Some(tried), cx),
            Search::Peer | Search::Polling { .. } => self.ask_parent(slot, Route::Up, cx),
            Search::Upward | Search::Stalled | Search::Over => self.ask(slot, Search::Upward, PARENT, cx),
        }
    }

    /// Ends a relay that found no peer. A request that turned here climbs on; any other is declined.
    fn hand_back(&mut self, slot: u32, cx: &mut Context) {
        let fetch = self.fetches.remove(slot as usize);
        for id in fetch.readers {
            let mut reader = self.detach(id);
            if let Some(head) = &fetch.head {
                reader.request.resume_at(head, reader.sent);
            }
            match reader.request.route {
                Route::Search(_) => self.climb(reader, cx),
                _ => self.decline(&reader, cx),
            }
        }
    }
}
