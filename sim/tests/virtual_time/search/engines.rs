//! Holds the engines to each other.

use cachetree_core::{Asked, Completion, Counters, Observer, Plan, Rules, Time};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Discovery, Fault, Link, Scenario, VertexId};
use cachetree_sim::Simulation;

use super::case::Case;
use super::past;
use crate::rig::{self, Rig};

#[derive(Default)]
struct Ends(Vec<Completion>);

impl Observer for Ends {
    fn ended(&mut self, _: &Asked, end: &Completion) {
        self.0.push(*end);
    }
}

/// The ends of the requests, each vertex's copies, and the counts.
pub(super) fn simulate(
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

/// The requests of the cases in which events race, and those of them that the walker has another vertex serve.
#[derive(Debug, Default)]
pub(super) struct Races {
    pub(super) requests: usize,
    pub(super) differing: usize,
}

/// Whether the walker must guess, while it makes `asked`, which of two things that overlap in a network goes first.
fn has_race(scenario: &Scenario, asked: &[Asked], counters: &Counters, rules: &Rules) -> bool {
    // Nested timeouts race, and the walker lets the innermost go first.
    let may_fail_over = !scenario.tree.is_tree() || *scenario.discovery == Discovery::Carp;
    let is_cut_by =
        |at| scenario.events.iter().any(|it| matches!(it.fault, Fault::Cut(_)) && Time::START + it.at <= at);
    // So do those of a child, and of its parent's poll of a dead peer.
    let is_kill_by =
        |at| scenario.events.iter().any(|it| matches!(it.fault, Fault::Kill(_)) && Time::START + it.at <= at);
    let is_poll_silent_by =
        |at| matches!(*scenario.discovery, Discovery::Icp { .. }) && scenario.tree.has_switches() && is_kill_by(at);
    // A refresh overlaps the request that sets it off: its next slices, and the demotions that it causes.
    let has_refreshed = counters.vertices.iter().any(|vertex| vertex.cache.refreshes > 0);
    (may_fail_over && asked.last().is_some_and(|last| is_cut_by(last.at) || is_poll_silent_by(last.at)))
        || (has_refreshed && (rules.slice.is_some() || *scenario.placement == "filter"))
}

/// The walker agrees with a network up to the first race. Returns what differs after that.
fn compare_racing(scenario: &Scenario, rig: &Rig, asked: &[Asked], walked: &[Completion]) -> Races {
    let server = |end: &Completion| end.result.ok().map(|served| served.by);
    let differing = |others: &[Completion]| {
        assert_eq!(others.len(), walked.len());
        let all: Vec<_> = (0..walked.len()).filter(|&it| server(&walked[it]) != server(&others[it])).collect();
        if let Some(&first) = all.first() {
            let (_, _, counters) = simulate(scenario, &asked[..=first], |_| {});
            assert!(
                has_race(scenario, &asked[..=first], &counters, &rig.rules),
                "request {first} differs before a race"
            );
        }
        all.len()
    };
    let mut most = differing(&rig.exchanges.iter().filter_map(|exchange| exchange.end).collect::<Vec<_>>());
    if is_free_of_ties(scenario, rig) {
        most = most.max(differing(&simulate(scenario, asked, make_brief).0));
    }
    Races { requests: asked.len(), differing: most }
}

/// `hybrid-auto` compares delays and `opt` frequencies, and both tie exactly only where no time passes.
fn is_free_of_ties(scenario: &Scenario, rig: &Rig) -> bool {
    !rig.rules.gauges_links && *scenario.placement != "opt"
}

/// A tree behaves the same in the simulator as in the networks of `rig`. Where no time passes, that is the walker.
pub(super) fn compare(scenario: &Scenario, case: &Case, rig: &Rig, asked: Vec<Asked>) -> Races {
    // The simulator moves sizes alone, and real bytes must take the same times. The one exception is in the manual's
    // limits: an ideal hop without a rate carries sizes in one chunk, out of which a range is cut in one piece.
    let is_exception = rig.rules.tcp.is_none() && asked.iter().any(|it| it.part.is_some());
    let has_payload = case.has_payload && is_exception;
    let (ends, copies, counters) = simulate(scenario, &asked, |plan| plan.rules.has_payload = has_payload);
    if case.is_instant && has_race(scenario, &asked, &counters, &rig.rules) {
        return compare_racing(scenario, rig, &asked, &ends);
    }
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
    if !case.is_instant {
        past::compare(scenario, &asked, case.has_payload && !is_exception);
    }
    if case.is_instant && is_free_of_ties(scenario, rig) {
        let (timed_ends, timed_copies, _) = simulate(scenario, &asked, make_brief);
        let server = |end: &Completion| end.result.map(|served| (served.by, served.version));
        assert_eq!(ends.iter().map(server).collect::<Vec<_>>(), timed_ends.iter().map(server).collect::<Vec<_>>());
        assert_eq!(copies, timed_copies);
    }
    Races::default()
}

/// Makes time pass, but so little of it that no two requests overlap.
fn make_brief(plan: &mut Plan) {
    let (link, wait) = (Link { delay: Interval(1), ..Link::IDEAL }, Interval(1000));
    (plan.is_instant, plan.rules.timeout) = (false, wait);
    if let Discovery::Icp { timeout } = &mut plan.rules.discovery {
        *timeout = wait;
    }
    for vertex in &mut plan.vertices {
        vertex.parent.iter_mut().for_each(|parent| parent.2 = link);
        vertex.crossings.iter_mut().for_each(|crossing| crossing.link = link);
        vertex.children.iter_mut().for_each(|child| child.1 = link);
    }
}
