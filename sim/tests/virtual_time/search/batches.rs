//! Holds batches to the walker: in every end, pull, copy and count.

use cachetree_core::{Asked, BareRequest, Completion, Observer, Pull, Time};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Freshness, Scenario, Treatment};
use cachetree_sim::Simulation;

use super::case::{Case, Dice};
use super::requests_of;
use crate::rig;

#[derive(Debug, Default, PartialEq)]
struct Seen {
    ends: Vec<(Asked, Completion)>,
    pulls: Vec<Pull>,
    copies: Vec<Vec<u64>>,
    counters: String,
}

impl Observer for Seen {
    fn ended(&mut self, asked: &Asked, end: &Completion) {
        self.ends.push((*asked, *end));
    }

    fn pulled(&mut self, pull: &Pull) {
        self.pulls.push(*pull);
    }
}

fn simulate(scenario: &Scenario, asked: &[Asked], are_bare: bool, walks: bool) -> Seen {
    let ((mut plan, timeline), mut seen) = (rig::plan(scenario), Seen::default());
    plan.rules.series_step = Some(Interval::from_millis(100));
    plan.rules.counting_from = asked.iter().find(|it| it.is_counted).map_or(Time::NEVER, |it| it.at);
    plan.has_fixed_sizes =
        asked.iter().all(|one| asked.iter().all(|it| it.document != one.document || it.size == one.size));
    let mut simulation = Simulation::new(&scenario.tree, plan, &timeline).expect("a simulation");
    if walks {
        simulation.walk_every_request();
    }
    let mut batches = asked.chunks(1 + scenario.seed as usize % 40);
    let mut next = || batches.next().unwrap_or_default().iter().copied();
    if are_bare && simulation.takes_bare_requests() {
        let last_rank = asked.iter().map(|it| it.rank as u32).max().filter(|_| !scenario.seed.is_multiple_of(3));
        simulation
            .run_bare(last_rank, |batch| batch.extend(next().map(BareRequest::of)), &mut seen)
            .expect("a whole run");
    } else {
        simulation.run_batches(|batch| batch.extend(next()), &mut seen).expect("a whole run");
    }
    let copies = scenario.tree.vertex_ids().map(|vertex| simulation.copies_at(vertex)).collect();
    Seen { copies, counters: format!("{:#?}", simulation.counters()), ..seen }
}

/// Gives the requests what only logs have: rules, changing sizes, a warm-up, and documents that stand for others.
fn as_in_a_log(asked: &mut [Asked], dice: &mut Dice) {
    let mut some = |millis| dice.chance(0.3).then(|| Interval::from_millis(millis));
    let treatments = [(); 3].map(|()| Treatment {
        ttl: some(60),
        update_period: some(150),
        stale_while_revalidate: some(80),
        revalidate: some(0).map(|_| true),
        ..Treatment::NONE
    });
    let (warm_up, is_sample) = (dice.among(0..20) as usize, dice.chance(0.3));
    for (index, asked) in asked.iter_mut().enumerate() {
        asked.treatment = treatments.get(asked.document as usize % 4).copied().unwrap_or_default();
        asked.size += u64::from(dice.chance(0.05));
        asked.is_counted = index >= warm_up;
        asked.stands_for = if is_sample { 1 + asked.document as u32 % 3 } else { 1 };
    }
}

/// Takes away all that keeps caches from taking whole batches.
fn as_in_a_research_trace(scenario: &mut Scenario, asked: &mut [Asked], dice: &mut Dice) {
    (scenario.ttl, scenario.update_period, scenario.events) = (None, None, Vec::new());
    for site in &mut scenario.tree.sites {
        site.freshness = Freshness { max_ttl: None, ..site.freshness };
        site.cache.iter_mut().for_each(|cache| (cache.min_uses, cache.max_idle, cache.slice) = (1, None, None));
    }
    let warm_from = asked.get(dice.among(0..20) as usize).map_or(Time::START, |it| it.at);
    let resizing = dice.pick(&[0.0, 0.0, 0.1]);
    let documents: Vec<_> = asked.iter().map(|it| it.document).collect();
    for asked in asked {
        asked.rank = 1 + documents.iter().position(|&it| it == asked.document).unwrap_or(0) as u64;
        let (is_counted, group) = (asked.at >= warm_from, asked.document as u8 % 3);
        *asked = Asked { part: None, is_cacheable: true, is_counted, group, ..*asked };
        asked.size += u64::from(dice.chance(resizing));
    }
}

pub(super) fn compare(seed: u64) {
    let case = Case::draw_plain(seed);
    let (mut scenario, mut dice) = (rig::scenario(&case.yaml), Dice::new(!seed));
    let mut asked = requests_of(&scenario, &case);
    let are_bare = dice.chance(0.5);
    if are_bare {
        as_in_a_research_trace(&mut scenario, &mut asked, &mut dice);
    } else if dice.chance(0.7) {
        as_in_a_log(&mut asked, &mut dice);
    }
    let (batched, walked) = (simulate(&scenario, &asked, are_bare, false), simulate(&scenario, &asked, are_bare, true));
    let differing = batched.counters.lines().zip(walked.counters.lines()).find(|(one, other)| one != other);
    assert!(
        batched == walked,
        "CACHETREE_SEARCH_SEED={seed} repeats this; the counts differ in {differing:?}:\n\n{}",
        case.yaml
    );
}
