//! Holds the engines to each other.

use cachetree_core::{Asked, Completion, Counters, Observer, Plan};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Discovery, Fault, Link, Scenario, VertexId};
use cachetree_sim::Simulation;

use super::case::Case;
use crate::rig::{self, Rig};

#[derive(Default)]
struct Ends(Vec<Completion>);

impl Observer for Ends {
    fn ended(&mut self, _: &Asked, end: &Completion) {
        self.0.push(*end);
    }
}

/// The ends of the requests, each vertex's copies, and the counts.
fn simulate(
    scenario: &Scenario,
    asked: &[Asked],
    amend: impl FnOnce(&mut Plan),
) -> (Vec<Completion>, Vec<Vec<u64>>, Counters) {
    let ((mut plan, timeline), mut ends) = (rig::plan(scenario), Ends::default());
    amend(&mut plan);
    let mut simulation = Simulation::new(&scenario.tree, plan, &timeline).expect("a simulation");
    simulation.run(asked.iter().copied(), &mut ends).expect("a whole run");
    let copies = scenario.tree.vertex_ids().map(|vertex| simulation.copies_at(vertex)).collect();
    (ends.0, copies, simulation.counters().clone())
}

/// A tree behaves the same in the simulator as in the networks of `rig`. Where no time passes, that is the walker.
pub(super) fn compare(scenario: &Scenario, case: &Case, rig: &Rig, asked: Vec<Asked>) {
    // A refresh overlaps the request that sets it off, and so may come before or after a demotion that this causes.
    let refreshes = scenario
        .tree
        .sites
        .iter()
        .any(|site| site.freshness.prefetch_below.max(site.freshness.stale_while_revalidate) > Interval::ZERO);
    // Nested timeouts race, and the walker lets the innermost go first.
    let may_fail_over = !scenario.tree.is_tree() || *scenario.discovery == Discovery::Carp;
    let has_race = may_fail_over && scenario.events.iter().any(|event| matches!(event.fault, Fault::Cut(_)));
    let has_race = has_race || (refreshes && rig.rules.slice.is_some());
    if case.is_instant && (has_race || (refreshes && *scenario.placement == "filter")) {
        return;
    }
    // The simulator moves sizes alone, and real bytes must take the same times. The one exception is in the manual's
    // limits: an ideal hop without a rate carries sizes in one chunk, out of which a range is cut in one piece.
    let is_exception = rig.rules.tcp.is_none() && asked.iter().any(|it| it.part.is_some());
    let has_payload = case.has_payload && is_exception;
    let (ends, copies, counters) = simulate(scenario, &asked, |plan| plan.rules.has_payload = has_payload);
    assert_eq!(ends, rig.exchanges.iter().filter_map(|exchange| exchange.end).collect::<Vec<_>>());
    assert_eq!(counters.discovery, rig.counters.discovery);
    assert!((0..scenario.tree.crossings.len() as u32).all(|it| counters.crossing(it) == rig.counters.crossing(it)));
    for (vertex, (ours, theirs)) in VertexId::enumerate(counters.vertices.iter().zip(&rig.counters.vertices)) {
        assert_eq!(copies[vertex.index()], rig.host(vertex).copies_at(vertex), "at {vertex:?}");
        assert_eq!([ours.up, ours.down, ours.access], [theirs.up, theirs.down, theirs.access], "at {vertex:?}");
        let [ours, theirs] = [ours.cache, theirs.cache]
            .map(|it| (it.requests, it.arrivals(), it.hits, it.bytes, it.sent_bytes, it.evictions));
        assert_eq!(ours, theirs, "at {vertex:?}");
    }
    // `hybrid-auto` compares delays and `opt` frequencies, and both tie exactly only where no time passes.
    if case.is_instant && !rig.rules.gauges_links && *scenario.placement != "opt" {
        let (timed_ends, timed_copies, _) = simulate(scenario, &asked, make_brief);
        let server = |end: &Completion| end.result.map(|served| (served.by, served.version));
        assert_eq!(ends.iter().map(server).collect::<Vec<_>>(), timed_ends.iter().map(server).collect::<Vec<_>>());
        assert_eq!(copies, timed_copies);
    }
}

/// Makes time pass, but so little of it that no two requests overlap.
fn make_brief(plan: &mut Plan) {
    let (link, wait) = (Link { delay: Interval(1), ..Link::IDEAL }, Interval(1000));
    (plan.rules.is_instant, plan.rules.timeout) = (false, wait);
    if let Discovery::Icp { timeout } = &mut plan.rules.discovery {
        *timeout = wait;
    }
    for vertex in &mut plan.vertices {
        vertex.parent.iter_mut().for_each(|parent| parent.2 = link);
        vertex.crossings.iter_mut().for_each(|crossing| crossing.link = link);
        vertex.children.iter_mut().for_each(|child| child.1 = link);
    }
}
