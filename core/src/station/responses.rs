//! The responses that start at a station.

use cachetree_cache::{Fill, Head, Outcome, StoreSlot, Stored};

use super::Station;
use crate::counters::Counted;
use crate::payload::Payload;
use crate::request::{Request, Route};
use crate::scene::Scene;

impl Station {
    /// The head, the size and the content of the answer to an [`Action::Hit`](super::Action::Hit).
    #[inline(always)]
    pub(crate) fn serve_copy(
        &mut self,
        (slot, outcome): (StoreSlot, Outcome),
        request: &Request,
        scene: &mut Scene,
    ) -> (Head, u64, Payload) {
        let cache = self.housing.living();
        let (mut head, copy) = cache.serve(slot, &request.query, outcome, scene.now);
        if request.route.is_climbing() {
            cache.hand_down(slot, &request.query, copy.size, &mut scene.changes);
            self.apply_changes(scene);
        }
        self.send_off(&mut head, request.route);
        (head, copy.size, Payload::of(&copy))
    }

    /// The head, size and payload that answer an [`Action::Origin`](super::Action::Origin).
    #[inline(always)]
    pub(crate) fn serve_from_origin(&self, request: &Request, scene: &Scene) -> (Head, u64, Payload) {
        let origin = self.origin.as_ref().expect("only the origin's station gives `Action::Origin`");
        let (mut head, size, payload) = origin.respond(request, &scene.rules, scene.now);
        self.send_off(&mut head, request.route);
        (head, size, payload)
    }

    /// The head with which a stale `copy` answers in place of an error.
    pub(crate) fn serve_stand_in(&mut self, copy: &Stored, request: &Request, counted: &mut Counted) -> Head {
        self.counters.count_hit(counted, request.count(), Outcome::Stale);
        let mut head = self.housing.living().serve_stand_in(copy, &request.query);
        self.send_off(&mut head, request.route);
        head
    }

    /// The head for a request that has joined `fill`, whose response began with `first`.
    pub(crate) fn serve_follower(
        &mut self,
        fill: &Fill,
        first: &Head,
        request: &Request,
        counted: &mut Counted,
    ) -> Head {
        self.counters.count_hit(counted, request.count(), Outcome::Collapsed);
        let mut head = self.housing.living().serve_follower(fill, first, &request.query);
        self.send_off(&mut head, request.route);
        head
    }

    /// Readies a head for a request that came on `route`. If it climbed, this is the nearest cache above the asker.
    #[inline(always)]
    pub(crate) fn send_off(&self, head: &mut Head, route: Route) {
        if let (Some(cache), true) = (self.housing.cache(), route.is_climbing()) {
            cache.inform_below(head);
        }
        head.is_from_peer |= !route.is_climbing() && head.served_by == self.vertex;
        self.router.on_sending(head, route.is_climbing());
    }
}
