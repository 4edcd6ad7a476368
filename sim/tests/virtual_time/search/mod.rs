//! Random scenarios with random faults, held to what must be true of any run.
//!
//! `CACHETREE_SEARCH_CASES` says how many to try, and `CACHETREE_SEARCH_SEED` the seed of the first.

mod case;
mod invariants;
mod wire;

use std::panic::catch_unwind;

use cachetree_core::http::HttpRequest;
use cachetree_core::{Asked, Completion, Observer, Request, Time};
use cachetree_scenario::Scenario;
use cachetree_scenario::units::Interval;
use cachetree_sim::Simulation;
use cachetree_workload::{Traces, Workload};
use rand::RngExt;

use self::case::{Case, Clients, Dice};
use self::wire::Wire;
use crate::rig::{self, Reading, Rig};
use crate::server;

fn search(usual_cases: u64, usual_seed: u64) {
    let setting = |name| std::env::var(name).ok().map(|value| value.parse::<u64>().expect("a whole number"));
    let first = setting("CACHETREE_SEARCH_SEED").unwrap_or(usual_seed);
    for seed in first..first + setting("CACHETREE_SEARCH_CASES").unwrap_or(usual_cases) {
        let case = Case::draw(seed);
        assert!(
            catch_unwind(|| run(&case)).is_ok(),
            "CACHETREE_SEARCH_SEED={seed} CACHETREE_SEARCH_CASES=1 repeats this, with {:?} clients:\n\n{}",
            case.clients,
            case.yaml
        );
    }
}

#[test]
fn random_scenarios_hold_the_invariants() {
    search(500, 0);
}

#[test]
#[ignore = "long: run in release mode"]
fn many_more_random_scenarios_hold_the_invariants() {
    search(20_000, 500);
}

/// A request of the workload, and what its client made of it.
struct Errand {
    asked: Asked,
    language: &'static str,
    is_cancelled: bool,
}

impl Errand {
    fn http(&self) -> HttpRequest {
        server::request("GET", &format!("/{}", self.asked.document), self.language)
    }
}

fn run(case: &Case) {
    let scenario = rig::scenario(&case.yaml);
    let workload = Workload::prepare(&scenario, &Traces::default()).expect("a workload");
    let asked = workload.requests().map(|it| Asked {
        at: Time::START + it.at,
        site: it.site,
        document: it.document,
        size: it.size,
        rank: it.rank,
        is_cacheable: it.cacheable,
        is_counted: it.counted,
    });
    let asked: Vec<_> = asked.collect();
    let amend = |rules: &mut cachetree_core::Rules| {
        (rules.has_payload, rules.has_gateway) = (case.has_payload, case.clients == Clients::HttpWithServer);
    };
    // Instant timing is for one network. Otherwise each vertex has its own, which puts every message on show.
    let mut rig = Rig::build(&scenario, amend, |vertex| if case.is_instant { 0 } else { vertex as usize });
    let (mut wire, mut dice) = (Wire::new(&scenario), Dice::new(!scenario.seed));
    let errand = |&asked: &Asked| {
        while rig.step(asked.at, &mut wire) {}
        start(&mut rig, asked, case.clients, &mut dice)
    };
    let errands: Vec<_> = asked.iter().map(errand).collect();
    while rig.step(Time::NEVER, &mut wire) {}
    rig.finish();
    invariants::check(&scenario, case, &rig, &errands);
    if case.clients == Clients::Workload && !case.has_ties {
        compare_with_the_simulator(&scenario, case, &rig, asked);
    }
}

fn start(rig: &mut Rig, asked: Asked, clients: Clients, dice: &mut Dice) -> Errand {
    let vertex = rig.tree.site(asked.site).vertex;
    if clients == Clients::Workload {
        rig.send(asked.at, vertex, asked.request(), Reading::Never);
        return Errand { asked, language: "", is_cancelled: false };
    }
    let errand = Errand { asked, language: dice.pick(&["en", "en", "fr"]), is_cancelled: dice.chance(0.15) };
    let max_age = dice.chance(0.1).then(|| Interval::from_millis(dice.pick(&[0, 100])));
    let http = HttpRequest { document: asked.document, max_age, ..errand.http() };
    rig.server.pages.entry(http.target.clone()).or_insert_with(|| dice.page(asked.size));
    let reading = match dice.0.random_range(0..4) {
        0 if errand.is_cancelled => Reading::Never,
        1 => Reading::After(Interval::from_millis(dice.0.random_range(1..300))),
        _ => Reading::After(Interval::ZERO),
    };
    let ticket = rig.send(asked.at, vertex, Request::from_http(http, asked.size, asked.is_cacheable), reading);
    if errand.is_cancelled {
        let patience = dice.pick(&[1_000_000, 30_000_000, 500_000_000]);
        rig.cancel(asked.at + Interval(dice.0.random_range(0..patience)), ticket);
    }
    errand
}

struct SameAs<'a>(&'a Rig);

impl Observer for SameAs<'_> {
    fn ended(&mut self, _: &Asked, end: &Completion) {
        assert_eq!(Some(*end), self.0.exchanges[end.ticket as usize].end, "in one network, and in many");
    }
}

/// A tree behaves the same in one network as in many.
fn compare_with_the_simulator(scenario: &Scenario, case: &Case, rig: &Rig, asked: Vec<Asked>) {
    let (mut plan, timeline) = rig::plan(scenario);
    plan.rules.has_payload = case.has_payload;
    let mut simulation = Simulation::new(&scenario.tree, plan, &timeline).expect("a simulation");
    simulation.run(asked, &mut SameAs(rig)).expect("a whole run");
    assert_eq!(simulation.counters().discovery, rig.counters.discovery);
    for vertex in 0..rig.tree.vertices.len() as u32 {
        assert_eq!(simulation.network().copies_at(vertex), rig.host(vertex).copies_at(vertex));
    }
}
