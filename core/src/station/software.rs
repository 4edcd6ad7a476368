//! A station whose cache is real software. Requests go into that by one port, and its own come out by another.

use cachetree_cache::{Head, Keepers};

use super::{Life, Station};
use crate::counters::Counted;
use crate::failure::Failure;
use crate::ids::PortId;
use crate::request::{Request, Route};
use crate::routing::{Arrival, Leg, Search};
use crate::scene::Scene;

impl Station {
    /// The port to the real server behind this vertex: the user's own origin, or the site's software.
    #[inline]
    pub(crate) fn gateway_port(&self) -> Option<PortId> {
        if self.is_origin() { Some(PortId::PARENT) } else { self.software.map(|ports| ports.entry) }
    }

    #[inline]
    pub(crate) fn is_from_software(&self, port: PortId) -> bool {
        self.software.is_some_and(|ports| ports.exit == port)
    }

    /// Where a request goes that stops here. A purge is for the whole tree, so it passes.
    #[cold]
    pub(super) fn software_leg(&mut self, request: &mut Request, scene: &Scene) -> Leg {
        match self.software {
            Some(ports) if !request.http().is_some_and(|http| http.is_purge) => {
                request.carries_part = request.gets_part();
                Leg { port: ports.entry, route: Route::Up, search: Search::Passing }
            }
            _ => self.router.upward(&request.query, Route::Up, scene.now),
        }
    }

    /// Where a request goes that the software has made.
    #[cold]
    pub(crate) fn route_for_software(&mut self, request: &mut Request, scene: &Scene) -> Arrival {
        if self.life == Life::Killed {
            return Arrival::Fail(Failure::Interrupted);
        }
        request.carries_part = true;
        self.pass_on_generation(request, scene);
        Arrival::Relay(match request.query.details.as_ref().and_then(|details| details.parent) {
            Some(parent) => {
                request.query.details_mut().parent = None;
                self.router.to_chosen_parent(parent)
            }
            None => self.router.upward(&request.query, Route::Up, scene.now),
        })
    }

    /// The way past the software, for a workload's transfer that it has failed at `port` by having another version.
    ///
    /// HTTP cannot ask for an old version, but the built-in origin ends a transfer in the one that it began with.
    pub(crate) fn round_software(
        &mut self,
        port: PortId,
        request: &Request,
        failure: Failure,
        scene: &Scene,
    ) -> Option<Leg> {
        let has_begun = request.query.begun_version().is_some();
        let is_outdated = failure == Failure::Interrupted && has_begun && request.http().is_none();
        (is_outdated && self.software?.entry == port).then(|| self.router.upward(&request.query, Route::Up, scene.now))
    }

    /// Takes the head with which the software answers `request`. The driver has told who served it.
    #[cold]
    pub(crate) fn on_software_head(&mut self, head: &mut Head, request: &Request, counted: &mut Counted) {
        if head.served_by == self.vertex && request.resume().is_none() {
            self.counters.count_hit(counted, request.count(), head.outcome);
        }
        // No other placement goes with real software.
        head.keepers = Keepers::ALL;
        self.send_off(head, Route::Up);
    }
}
