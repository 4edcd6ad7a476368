//! CARP: a hash gives each document to one member of the group, which alone stores it.

use std::sync::Arc;

use cachetree_cache::{DocumentKey, Query, chance};
use cachetree_scenario::VertexId;

use super::finder::{Choice, Finder};
use super::leg::Peer;
use crate::request::Route;

#[derive(Debug)]
pub(super) struct Carp {
    pub(super) own: VertexId,
    pub(super) members: Arc<[VertexId]>,
}

impl Carp {
    fn owner(&self, document: DocumentKey) -> VertexId {
        self.members[(chance::hash([document.0]) % self.members.len() as u64) as usize]
    }
}

impl Finder for Carp {
    fn choose(&self, query: &Query, tried: Option<Peer>) -> Choice {
        let owner = self.owner(query.document);
        if owner == self.own || tried.is_some() {
            return Choice::Parent(Route::Up);
        }
        Choice::Peer(Peer { hops: 0, vertex: owner }, Route::Owner(owner))
    }

    fn may_keep(&self, document: DocumentKey, own: VertexId) -> bool {
        self.owner(document) == own
    }
}
