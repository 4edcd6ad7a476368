//! Purges flood the tree from the origin down, and each vertex confirms one once all its branches have.
//!
//! Nothing overtakes a purge on a hop. So whatever a purged cache asks for, it asks of vertices that the purge has
//! reached first, and cannot refill from a parent or peer that still has the old copy.

use std::collections::BTreeMap;

use cachetree_cache::DocumentKey;

use crate::ids::PortId;
use crate::notice::{Notice, Purge};
use crate::scene::{Effect, Scene};

/// Set in the ids of purges that responses cause, which sets them apart from the driver's.
const IMPLIED: u64 = 1 << 63;

#[derive(Debug)]
pub(super) struct Floods {
    branches: u32,
    is_origin: bool,
    /// By id: the purges that some branch has yet to confirm, with those branches.
    open: BTreeMap<u64, (Purge, Vec<PortId>)>,
    /// How many purges responses have caused.
    implied: u64,
}

impl Floods {
    pub(super) fn new(branches: usize, is_origin: bool) -> Self {
        Self { branches: branches as u32, is_origin, open: BTreeMap::new(), implied: 0 }
    }

    pub(super) fn clear(&mut self) {
        self.open.clear();
    }

    /// The purge for a document that an unsafe method has changed.
    pub(super) fn imply(&mut self, document: DocumentKey) -> Purge {
        self.implied += 1;
        Purge { id: IMPLIED | self.implied, document: Some(document) }
    }

    /// Sends `purge` down every branch.
    pub(super) fn spread(&mut self, purge: Purge, scene: &mut Scene) {
        let waiting: Vec<_> = (1..=self.branches).map(PortId).collect();
        waiting.iter().for_each(|&port| scene.send(port, Notice::Purge(purge)));
        self.open.insert(purge.id, (purge, waiting));
    }

    /// The purge has been through the branch at `from`, or through this vertex itself.
    pub(super) fn confirm(&mut self, id: u64, from: Option<PortId>, scene: &mut Scene) {
        let Some((_, waiting)) = self.open.get_mut(&id) else { return };
        waiting.retain(|&port| Some(port) != from);
        if !waiting.is_empty() {
            return;
        }
        self.open.remove(&id);
        if !self.is_origin {
            scene.send(PortId::PARENT, Notice::Purged(id));
        } else if id & IMPLIED == 0 {
            scene.effects.push(Effect::Purged(id));
        }
    }

    /// Whether the branch at `port` may still hold a purged copy of `document`.
    pub(super) fn is_purging(&self, port: PortId, document: DocumentKey) -> bool {
        self.open.values().any(|(purge, waiting)| purge.covers(document) && waiting.contains(&port))
    }

    /// Repeats the purges that a branch may have missed, before anything else reaches it.
    pub(super) fn repeat(&self, port: PortId, scene: &mut Scene) {
        for (purge, _) in self.open.values().filter(|(_, waiting)| waiting.contains(&port)) {
            scene.send(port, Notice::Purge(*purge));
        }
    }
}
