//! What follows when copies come and go.

use cachetree_cache::{Change, DocumentKey, Stored, Time};
use tracing::debug;

use super::Station;
use crate::notice::Notice;
use crate::scene::Scene;

impl Station {
    /// Counts what the cache has reported, and tells those whom it concerns.
    #[inline(always)]
    pub(super) fn apply_changes(&mut self, scene: &mut Scene) {
        if !scene.changes.is_empty() {
            let mut changes = std::mem::take(&mut scene.changes);
            changes.iter().for_each(|change| self.apply(change, scene));
            changes.clear();
            scene.changes = changes;
        }
    }

    #[inline(always)]
    fn apply(&mut self, change: &Change, scene: &mut Scene) {
        debug!(vertex = self.vertex.0, at = ?scene.now, ?change, "changes");
        if scene.is_counting() {
            self.counters.count_change(change, scene.now);
        }
        match *change {
            Change::Stored { document, size, expires, .. } => self.announce(document, Some((expires, size)), scene),
            Change::Evicted { document, .. } | Change::Dropped { document } => self.announce(document, None, scene),
            Change::Demoted(ref copy) if self.has_cache_above => self.demote(copy.clone(), scene),
            Change::Demoted(_) => {}
        }
    }

    pub(super) fn demote(&self, copy: Box<Stored>, scene: &mut Scene) {
        scene.send(self.router.port_above(&copy, scene.now), Notice::Demote(copy));
    }

    /// Peers know a document by its own key, so of one that has variants the best is announced.
    #[inline(always)]
    pub(super) fn announce(&mut self, document: DocumentKey, copy: Option<(Time, u64)>, scene: &mut Scene) {
        if let (Some(_), Some(cache)) = (self.router.group(), self.housing.cache()) {
            let best = cache.best_variant(document).or(copy.map(|(expires, size)| (cache.offer(expires), size)));
            self.router.announce(document, best, scene);
        }
    }
}
