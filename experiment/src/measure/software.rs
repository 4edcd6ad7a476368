//! What a result says of real cache software.

use cachetree_controller::software::running;
use cachetree_core::Scheme;
use cachetree_scenario::Tree;
use indexmap::IndexSet;

use crate::results::Run;

/// Names the software of an emulated `run`, and takes out the figures that only a look inside would give.
pub(super) fn mark(run: &mut Run, tree: &Tree, scheme: Scheme) {
    let mut by_tier = vec![IndexSet::new(); tree.tiers.len()];
    for (site, _, software) in running(tree, scheme) {
        by_tier[site.tier].insert(software.program.to_string());
        if let Some(node) = run.nodes.iter_mut().find(|node| node.name == site.name) {
            (node.software, node.stored_bytes) = (Some(software.program.to_string()), None);
        }
    }
    for (tier, programs) in run.tiers.values_mut().zip(by_tier).filter(|(_, programs)| !programs.is_empty()) {
        tier.software = Some(Vec::from_iter(programs).join(", "));
        (tier.stored_bytes, tier.written_bytes, tier.evictions) = (None, None, None);
        (tier.characteristic_time_s, tier.mean_ttl_s) = (None, None);
    }
}

/// Says what a simulation has in place of each program.
pub(super) fn stand_ins(tree: &Tree, scheme: Scheme) -> Option<String> {
    let programs = running(tree, scheme).map(|(_, _, software)| &software.program);
    let pairs: IndexSet<_> =
        programs.map(|program| format!("`{}` for {program}", program.nearest_eviction())).collect();
    (!pairs.is_empty()).then(|| {
        format!(
            "the simulator runs no real software, so the nearest built-in cache stands in: {}",
            Vec::from_iter(pairs).join(", ")
        )
    })
}
