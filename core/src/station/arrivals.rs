//! What a station does with a request that reaches it.

use cachetree_cache::{Cause, FillId, Lookup, Miss, Mode, Outcome, StoreSlot, Time};
use tracing::debug;

use super::{Fate, Life, Station};
use crate::counters::Counted;
use crate::failure::Failure;
use crate::ids::PortId;
use crate::request::{Request, Route};
use crate::routing::{Arrival, Leg, Role, Search};
use crate::scene::Scene;
use crate::slices::Cutter;

/// What a vertex does with a request that stops there.
#[derive(Debug)]
pub(crate) enum Action {
    /// [`Station::serve_copy`] answers it. With a miss, a [refresh](Station::start_refresh) starts first.
    Hit(StoreSlot, Outcome, Option<Miss>),
    /// [`Station::serve_from_origin`] answers it, at this time.
    Origin(Time),
    /// The origin keeps it until this time, and it then meets this fate.
    Misbehave(Time, Fate),
    /// The request joins this fill if it can, and otherwise starts its own.
    Join(FillId, Miss),
    /// A peer's request joins this fill if it can, and is otherwise declined.
    JoinAsPeer(FillId),
    Fill(Miss),
    /// The request is [cut](Cutter) into requests for slices, which come here by this port.
    Cut(PortId),
    Relay(Leg),
    Decline,
}

impl Station {
    /// Where a request that has come by `from` goes next.
    #[inline(always)]
    pub(crate) fn route(&mut self, from: PortId, request: &mut Request, scene: &mut Scene) -> Arrival {
        if Some(from) == self.inner_port {
            self.counters.own_slices += request.count();
        }
        let arrival = match request.route {
            Route::Up => self.climb(request, scene),
            _ => match self.router.route(from, request, self.housing.cache(), scene) {
                Arrival::Stop(Role::Parent) => self.climb(request, scene),
                Arrival::Stop(Role::Owner) if self.housing.cache().is_none() => Arrival::Decline,
                arrival => arrival,
            },
        };
        // The braces make a copy for the log, so that `arrival` itself can stay in registers.
        debug!(request = request.query.ticket.0, vertex = self.vertex.0, at = ?scene.now, arrival = ?{ arrival }, "arrives");
        arrival
    }

    #[inline(always)]
    fn climb(&mut self, request: &mut Request, scene: &Scene) -> Arrival {
        match self.life {
            // A refusal from above is for the asker, so it goes back to it.
            Life::Router if request.way.may_be_refused => {
                return Arrival::Relay(Leg { port: PortId::PARENT, route: request.route, search: Search::Passing });
            }
            Life::Router => {}
            Life::Switch => {
                self.router.turn_away(request);
                return Arrival::Decline;
            }
            // The top of the tree answers a purge, and not the origin behind it.
            Life::Killed if self.is_origin() && request.http().is_some_and(|http| http.is_purge) => {
                return Arrival::Stop(Role::Parent);
            }
            Life::Killed if request.way.may_be_refused => return Arrival::Decline,
            Life::Killed if self.is_origin() => return Arrival::Fail(Failure::OriginRefused),
            Life::Running if self.housing.cache().is_some() || self.is_origin() || self.software.is_some() => {
                return Arrival::Stop(Role::Parent);
            }
            Life::Running | Life::Killed => {
                request.way.may_be_refused = false;
                self.pass_on_generation(request, scene);
                if self.housing.is_for_a_cache() && request.query.cause == Cause::NotStored && request.query.depth == 0
                {
                    // The only cache on its way so far has been killed.
                    request.query.cause = Cause::Purged;
                }
            }
        }
        Arrival::Relay(self.router.upward(&request.query, request.route, scene.now))
    }

    /// Makes `request` carry this vertex's generation. Returns whether it carried a later one.
    #[inline]
    pub(super) fn pass_on_generation(&self, request: &mut Request, scene: &Scene) -> bool {
        if !scene.rules.has_pools {
            return false;
        }
        request.generation = request.generation.max(self.floods.generation());
        request.generation > self.floods.generation()
    }

    /// What becomes of a request for which a relay found no peer: one that turned here climbs on.
    pub(crate) fn after_vain_relay(&mut self, request: &mut Request, scene: &Scene) -> Arrival {
        if matches!(request.route, Route::Search(_)) { self.climb(request, scene) } else { Arrival::Decline }
    }

    /// Takes a request that stops here.
    #[inline(always)]
    pub(crate) fn take(
        &mut self,
        role: Role,
        request: &mut Request,
        counted: &mut Counted,
        scene: &mut Scene,
    ) -> Action {
        if let (Some(port), Some(_)) = (self.inner_port, self.housing.cache())
            && Cutter::applies(&request.query, &scene.rules)
        {
            if request.is_counted {
                *counted = Counted::Cut;
                self.counters.cut += request.count();
            }
            return Action::Cut(port);
        }
        if role == Role::Parent {
            self.counters.count_request(counted, request.count());
        }
        request.way.may_be_refused = false;
        request.carries_part &= self.housing.cache().is_none();
        let is_behind = role != Role::Peer && self.pass_on_generation(request, scene);
        let action = match (self.housing.cache_mut(), self.origin.as_deref_mut()) {
            _ if role == Role::Peer => self.take_from_peer(request, counted, scene),
            (Some(cache), _) if !is_behind => {
                let lookup = cache.look_up(&mut request.query, scene.now);
                self.act_on(lookup, request, counted, scene)
            }
            (_, Some(origin)) => {
                let ready = origin.enqueue(&scene.rules, scene.now);
                match &mut origin.misbehaving {
                    // The top of the tree answers a purge, and not the server behind it.
                    _ if request.http().is_some_and(|http| http.is_purge) => Action::Origin(ready),
                    Some(misbehaving) => misbehaving.take(request, ready, scene),
                    None => self.leg_to_server(request, scene).map_or(Action::Origin(ready), Action::Relay),
                }
            }
            (None, None) if !is_behind => Action::Relay(self.software_leg(request, scene)),
            _ => Action::Relay(self.router.upward(&request.query, Route::Up, scene.now)),
        };
        debug!(request = request.query.ticket.0, vertex = self.vertex.0, at = ?scene.now, "{}", action.describe());
        action
    }

    #[inline(always)]
    fn act_on(&mut self, lookup: Lookup, request: &Request, counted: &mut Counted, scene: &Scene) -> Action {
        match lookup {
            Lookup::Hit(slot, outcome) => {
                if request.resume().is_none() {
                    self.counters.count_hit(counted, request.count(), outcome);
                }
                Action::Hit(slot, outcome, None)
            }
            Lookup::HitAndRefresh(slot, outcome, miss) => {
                self.counters.count_hit_with_refresh(counted, request.count(), outcome);
                Action::Hit(slot, outcome, Some(miss))
            }
            Lookup::Join(fill, miss) => Action::Join(fill, miss),
            Lookup::Miss(miss) => Action::Fill(miss),
            Lookup::Pass => Action::Relay(self.router.upward(&request.query, Route::Up, scene.now)),
        }
    }

    fn take_from_peer(&mut self, request: &Request, counted: &mut Counted, scene: &mut Scene) -> Action {
        let cache = self.cache().filter(|_| request.generation <= self.floods.generation());
        let Some(slot) = cache.and_then(|cache| cache.peek(&request.query, scene.now)) else {
            if let (Some(fill), Mode::Shared) =
                (cache.and_then(|_| self.router.flight_for(&request.query)), request.query.mode)
            {
                return Action::JoinAsPeer(fill);
            }
            scene.discovery.false_hits += request.count();
            return Action::Decline;
        };
        self.counters.count_hit(counted, request.count(), Outcome::Hit);
        Action::Hit(slot, Outcome::Hit, None)
    }
}

impl Action {
    fn describe(&self) -> &'static str {
        match self {
            Self::Hit(_, _, None) => "hits",
            Self::Hit(_, _, Some(_)) => "hits, and sets off a refresh",
            Self::Origin(_) => "is answered by the origin",
            Self::Misbehave(..) => "finds the origin misbehaving",
            Self::Join(..) | Self::JoinAsPeer(_) => "misses, and finds a fill running",
            Self::Cut(_) => "is cut into slices",
            Self::Fill(_) => "misses",
            Self::Relay(_) => "passes",
            Self::Decline => "is declined",
        }
    }
}
