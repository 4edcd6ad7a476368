//! The user's own eviction runs ahead at caches whose calls follow from their clients' requests alone.
//!
//! Such a rule then takes one exchange with its interpreter for a batch, and not one for each miss.

use cachetree_cache::hooks::Coming;
use cachetree_scenario::{Treatment, VertexId};

use super::Walker;
use crate::plan::{Plan, VertexPlan};
use crate::tally::Asked;

/// The caches of `plan` that nobody else asks, that keep all they fetch, and that lose a copy only for lack of room.
pub(super) fn foreseeable(Plan { rules, vertices, .. }: &Plan) -> Vec<VertexId> {
    let is_plain = |vertex: &&VertexPlan| {
        vertex.own.as_ref().is_some_and(|own| own.eviction.is_some() && own.placement.is_none())
            && vertex.downstream.is_empty()
            && vertex.cache.as_ref().is_some_and(|cache| {
                cache.group.is_none() && cache.settings.min_uses == 1 && cache.settings.max_idle.is_none()
            })
    };
    let keeps_all = rules.placement.eq_ignore_ascii_case("lce") && !rules.has_expiry && rules.slice.is_none();
    vertices.iter().filter(|_| keeps_all).filter(is_plain).map(|vertex| vertex.id).collect()
}

impl Walker {
    pub(super) fn stop_foreseeing(&mut self) {
        std::mem::take(&mut self.foreseeable)
            .into_iter()
            .for_each(|vertex| self.stations[vertex.index()].housing_mut().foresee(None));
    }

    /// Tells those rules of the requests that are made next. `vertices` are those of the sites.
    #[cold]
    pub(super) fn run_rules_ahead(&mut self, batch: &[Asked], vertices: &[VertexId]) {
        if batch.iter().any(|asked| asked.treatment != Treatment::NONE) {
            return self.stop_foreseeing();
        }
        let vertex_of = |asked: &Asked| vertices[asked.site.index()];
        let is_foreseen =
            |asked: &&Asked| asked.is_cacheable && self.foreseeable.binary_search(&vertex_of(asked)).is_ok();
        let mut foreseen: Vec<_> = batch.iter().filter(is_foreseen).collect();
        foreseen.sort_by_key(|asked| vertex_of(asked));
        for of_cache in foreseen.chunk_by(|a, b| a.site == b.site) {
            let subject = |asked: &Asked| self.scene.rules.hooks.subject(asked.document, asked.size);
            let coming = of_cache.iter().map(|asked| Coming { document: subject(asked), weight: 0, at: asked.at });
            self.stations[vertex_of(of_cache[0]).index()].housing_mut().foresee(Some(coming.collect()));
        }
    }
}
