//! The way up from one vertex: to its only parent, or to one of a pool.

use cachetree_cache::{DocumentKey, Time};

use super::leg::{Attempt, Leg, Search, Trouble};
use super::pool::Pool;
use crate::ids::PortId;
use crate::plan::Upstream;
use crate::request::Route;

#[derive(Debug)]
pub(super) enum Parents {
    One(PortId),
    /// With each member's port.
    Several(Box<(Pool, Vec<PortId>)>),
}

impl Parents {
    pub(super) fn new(Upstream { parents, select, retry }: &Upstream) -> Self {
        if let [only] = parents[..] {
            return Self::One(only.port);
        }
        let identities = parents.iter().map(|parent| parent.identity).collect();
        let pool = Pool::new(identities, parents.iter().map(|parent| parent.weight).collect(), *select, *retry);
        Self::Several(Box::new((pool, parents.iter().map(|parent| parent.port).collect())))
    }

    #[inline]
    pub(super) fn choose(&mut self, document: DocumentKey, route: Route, now: Time) -> Leg {
        let (pool, ports) = match self {
            Self::One(port) => return Leg { port: *port, route, search: Search::Upward },
            Self::Several(several) => &mut **several,
        };
        match pool.first(document, now) {
            Some(attempt) => Leg { port: ports[attempt.member as usize], route, search: Search::Parent(attempt) },
            None => {
                Leg { port: ports[pool.last_resort(document).unwrap_or(0) as usize], route, search: Search::Upward }
            }
        }
    }

    /// Whom to ask after the parent that was `tried` has failed. `None` if all have been silent.
    pub(super) fn fail_over(
        &mut self,
        document: DocumentKey,
        tried: Attempt,
        trouble: Trouble,
        now: Time,
    ) -> Option<Leg> {
        let Self::Several(several) = self else { return None };
        let (pool, ports) = &mut **several;
        let (member, search) = match pool.fail_over(document, tried, trouble, now) {
            Some(attempt) => (attempt.member, Search::Parent(attempt)),
            None => (pool.last_resort(document)?, Search::Upward),
        };
        Some(Leg { port: ports[member as usize], route: Route::Up, search })
    }

    /// Where a copy of `document` is demoted to.
    pub(super) fn port_for(&self, document: DocumentKey, now: Time) -> PortId {
        match self {
            Self::One(port) => *port,
            Self::Several(several) => several.1[several.0.favourite(document, now).unwrap_or(0) as usize],
        }
    }
}
