//! Whom a fetch asks next. The router chooses, and the station gives it what it must know of the cache.

use cachetree_cache::{Head, Query, Time};
use cachetree_scenario::units::Interval;
use tracing::debug;

use super::Station;
use crate::ids::{Flow, PortId};
use crate::request::Request;
use crate::routing::{Answer, Leg, OpenRequest, Search, Trouble};
use crate::scene::Scene;

impl Station {
    /// Asks the peers for the fetch of `flow`. Returns its search, and how long it waits for their answers.
    pub(crate) fn poll(&mut self, flow: Flow, query: &Query, scene: &mut Scene) -> (Search, Interval) {
        self.router.poll(flow, query, scene)
    }

    /// Whom to ask, once a peer's answer has settled that.
    pub(crate) fn on_answer(&mut self, search: &mut Search, answer: Answer, query: &Query, now: Time) -> Option<Leg> {
        self.router.on_answer(search, answer, query, now)
    }

    /// Whom to ask when not all peers have answered in time.
    pub(crate) fn after_silent_poll(&mut self, search: Search, request: &Request, scene: &mut Scene) -> Leg {
        self.router.after_silent_poll(search, request, scene)
    }

    /// Whom to ask in place of a silent member of a pool. `None` if there is nobody else.
    pub(crate) fn after_silence(&mut self, search: Search, request: &Request, scene: &mut Scene) -> Option<Leg> {
        self.router.fail_over(search, request, Trouble::Silent, scene)
    }

    /// Whom to ask once the neighbour has nothing more to give. `None` if a relay has nobody left.
    pub(crate) fn after_decline(&mut self, search: Search, request: &Request, scene: &mut Scene) -> Option<Leg> {
        let leg = self.router.after_decline(search, request, self.housing.cache(), scene);
        debug!(request = request.query.ticket.0, vertex = self.vertex.0, at = ?scene.now, next = ?leg, "must ask again");
        leg
    }

    /// What a fetch holds for as long as it waits for the neighbour at `port`.
    #[inline]
    pub(crate) fn open_request(&mut self, port: PortId) -> Option<OpenRequest> {
        self.router.open_request(port)
    }

    /// Sees the first head of a neighbour's response.
    #[inline]
    pub(crate) fn on_head(&mut self, head: &Head, now: Time) {
        self.router.on_head(head, now);
    }
}
