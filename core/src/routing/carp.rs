//! CARP: a hash gives each document to one live member of the group, which alone stores it.

use std::sync::Arc;

use cachetree_cache::{Query, Time};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Select, VertexId};

use super::finder::{Choice, Finder};
use super::leg::{Attempt, Peer, Trouble};
use super::pool::Pool;
use crate::plan::Group;
use crate::request::Route;

#[derive(Debug)]
pub(super) struct Carp {
    own: VertexId,
    members: Arc<[VertexId]>,
    pool: Pool,
}

impl Carp {
    pub(super) fn new(own: VertexId, group: &Group, retry: Interval) -> Self {
        let pool = Pool::new(Arc::clone(&group.identities), Vec::new(), Select::Hash, retry);
        Self { own, members: Arc::clone(&group.members), pool }
    }

    fn turn_to(&self, attempt: Option<Attempt>) -> Choice {
        match attempt.map(|attempt| (self.members[attempt.member as usize], attempt)) {
            Some((owner, attempt)) if owner != self.own => Choice::Owner(owner, attempt),
            _ => Choice::Parent(Route::Up),
        }
    }
}

impl Finder for Carp {
    fn choose(&mut self, query: &Query, _: Option<Peer>, now: Time) -> Choice {
        let attempt = self.pool.first(query.document, now);
        self.turn_to(attempt)
    }

    fn fail_over(&mut self, query: &Query, tried: Attempt, trouble: Trouble, now: Time) -> Choice {
        let attempt = self.pool.fail_over(query.document, tried, trouble, now);
        self.turn_to(attempt)
    }
}
