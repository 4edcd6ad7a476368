//! A station's part in a fill, and in a response that only passes.

use bytes::Bytes;
use cachetree_cache::{Abandoned, DocumentKey, Fill, FillId, Head, Miss, Query, Stored};

use super::Station;
use crate::notice::Purge;
use crate::request::{Request, Route};
use crate::routing::{Leg, Opening, Search};
use crate::scene::Scene;

impl Station {
    /// Starts a fill, and makes `request` the one to send for it. With an `id`, others may join it.
    #[inline(always)]
    pub(crate) fn start_fill(
        &mut self,
        miss: Miss,
        request: &mut Request,
        id: Option<FillId>,
        scene: &mut Scene,
    ) -> (Fill, Opening) {
        // A request from a peer must not go to another, or two caches could wait for each other.
        let opening = match request.route.is_climbing() {
            true => self.router.open_search(request, id, scene),
            false => Opening::Ask(self.router.upward(&request.query, Route::Up, scene.now)),
        };
        request.last_cache = self.vertex;
        let may_keep = !matches!(opening, Opening::Ask(Leg { search: Search::Owner(_), .. }));
        (self.housing.living().start_fill(miss, &mut request.query, may_keep, id, scene.now), opening)
    }

    /// Starts a fill that renews the copy which `cause` has found. Returns the request to send for it too.
    pub(crate) fn start_refresh(
        &mut self,
        miss: Miss,
        cause: &Request,
        id: Option<FillId>,
        scene: &mut Scene,
    ) -> (Request, Fill, Opening) {
        let mut request = cause.clone();
        self.housing.living().make_refresh(&mut request.query);
        self.counters.refreshes += request.count();
        let (fill, opening) = self.start_fill(miss, &mut request, id, scene);
        (request, fill, opening)
    }

    /// Takes the head of a fill's response. Returns the stale copy, if that is all that the response confirms.
    #[inline(always)]
    pub(crate) fn on_fill_head(
        &mut self,
        fill: &mut Fill,
        query: &Query,
        head: &mut Head,
        scene: &mut Scene,
    ) -> Option<Stored> {
        let confirmed = self.housing.living().on_head(fill, query, head, scene.now, &mut scene.changes);
        self.apply_changes(scene);
        self.withdraw_if_ended(fill, scene);
        confirmed
    }

    /// Takes the head of a response from above, in which no fill here takes part. Returns the purges that it causes.
    pub(crate) fn on_passing_head(&mut self, query: &Query, head: &mut Head) -> Vec<Purge> {
        if let Some(origin) = &self.origin {
            origin.placement.choose_at_origin(query, head);
            self.send_off(head, Route::Up);
            let written = head.http().into_iter().flat_map(|http| &http.invalidates).map(|&key| DocumentKey(key));
            // The old slices may lie with any parent or peer, from which each later response would begin and break off.
            let outdated = head.outdates(query).map(|slice| slice.whole);
            return written.chain(outdated).map(|document| self.floods.imply(document)).collect();
        }
        if let (Some(cache), Some(_)) = (self.housing.cache(), &head.details) {
            cache.on_passing_head(query, head);
            self.send_off(head, Route::Up);
        }
        Vec::new()
    }

    /// A fill of real bytes has now buffered `total`.
    pub(crate) fn on_buffered(&mut self, fill: &mut Fill, total: u64, scene: &mut Scene) {
        self.housing.living().on_buffered(fill, total);
        self.withdraw_if_ended(fill, scene);
    }

    /// The last bit of a fill has come. `bytes` is called only if they are to be stored.
    #[inline(always)]
    pub(crate) fn complete_fill(
        &mut self,
        fill: &mut Fill,
        (head, size): (&Head, u64),
        bytes: impl FnOnce() -> Option<Bytes>,
        scene: &mut Scene,
    ) {
        self.housing.living().complete(fill, head, size, bytes, scene.now, &mut scene.changes);
        self.apply_changes(scene);
        self.withdraw_if_ended(fill, scene);
    }

    /// Nobody reads any more of a response that was not kept, and it has not broken off.
    #[inline]
    pub(crate) fn drop_superseded(&mut self, fill: &Fill, scene: &mut Scene) {
        self.housing.living().drop_superseded(fill, &mut scene.changes);
        self.apply_changes(scene);
    }

    /// Ends a fill without a copy, unless it has ended already.
    pub(crate) fn abandon_fill(&mut self, fill: &mut Fill, why: Abandoned, scene: &mut Scene) {
        self.housing.living().abandon(fill, why);
        self.withdraw_if_ended(fill, scene);
    }

    /// Tells the peers who might have joined `fill`, once they no longer can.
    #[inline(always)]
    fn withdraw_if_ended(&mut self, fill: &Fill, scene: &mut Scene) {
        if scene.rules.in_flight
            && let (Some(id), false) = (fill.id(), fill.is_running())
        {
            self.router.end_flight(id, scene);
        }
    }
}
