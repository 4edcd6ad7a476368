//! Searches for a better arrangement of a scenario's caches, and tests it on traffic that had no part in the choice.

mod design;
mod objective;
mod search;
mod storage;
mod traffic;

use std::time::{Duration, Instant};

use cachetree_core::Scheme;
use cachetree_scenario::spec::Timing;
use cachetree_scenario::units::{Capacity, Interval};
use cachetree_scenario::{Document, Invalid};
use cachetree_workload::{Reading, Traces};

use self::design::{Space, edited};
pub use self::objective::Objective;
use self::search::{Bench, FINALISTS, Search, Tried};
use self::traffic::{Traffic, Trial};
use crate::results::{Estimate, Summary};
use crate::{Engine, Error, Lacking, Point, parallel, statistics};

pub struct Goal {
    pub objective: Objective,
    /// For all caches together. By default it is what the scenario has.
    pub budget: Option<Capacity>,
    pub time_limit: Interval,
}

pub struct Advice {
    pub objective: Objective,
    pub budget: Option<Capacity>,
    /// The share of the budget that the scenario's own caches take.
    pub budget_used: f64,
    /// How many designs were simulated.
    pub tried: usize,
    pub ending: Ending,
    /// What the scenario's links lack.
    pub lacking: Option<Lacking>,
    /// Which traffic the designs were chosen on, and which gave the figures.
    pub traffic: (String, String),
    /// For a trace: the assignments, as for `--set`, under which a run gives the same figures.
    pub held_out_settings: Vec<String>,
    /// How long a design takes to run in real processes; `None` where it cannot.
    pub real_time: Option<Interval>,
    /// Where the recommended design leaves most of its storage idle.
    pub spare: Option<Spare>,
    /// The best of the scenario's own schemes.
    pub own: Finding,
    /// In the order in which they were chosen, which the held-out figures never change.
    pub best: Vec<Finding>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// No single choice helped any more.
    Settled,
    OutOfTime,
    /// Nothing was tested: the figures are those on which the designs were chosen.
    Cancelled,
}

/// Smaller caches, cut to what the held-out traffic put into them, that did as well on it.
pub struct Spare {
    /// That of the smaller caches.
    pub storage: Capacity,
    pub changes: Vec<String>,
}

/// One design and its figures.
pub struct Finding {
    pub summary: Summary,
    /// `None` where bytes and objects are mixed.
    pub storage: Option<Capacity>,
    pub changes: Vec<String>,
    /// How much lower its objective is than that of the scenario's own design.
    pub gain: Estimate,
    /// Its gain lies beyond the noise, as far as that is known, and no more requests fail.
    pub is_better: bool,
    /// The design as a scenario, with absolute paths and no `expect` lines.
    pub scenario: String,
}

impl Advice {
    /// The first choice, if it beats the scenario's own design or that does not fit the budget.
    pub fn winner(&self) -> Option<&Finding> {
        self.best.first().filter(|first| first.is_better || self.budget_used > 1.0)
    }

    /// The winner, or else the scenario's own design.
    pub fn recommended(&self) -> &Finding {
        self.winner().unwrap_or(&self.own)
    }
}

/// A scenario with its traffic divided, ready for the search.
pub struct Adviser {
    document: Document,
    traffic: Traffic,
    goal: Goal,
    real_time: Option<Interval>,
    pub reading: Option<Reading>,
    pub trace_files: Vec<std::path::PathBuf>,
}

impl Adviser {
    pub fn prepare(document: &Document, goal: Goal) -> Result<Self, Error> {
        if !document.sweep()?.is_empty() {
            return Err(Invalid::new("advice starts from one scenario, not a sweep")
                .hint("add `--set sweep=null`")
                .into());
        }
        let traces = Traces::default();
        let mut whole = Point::prepare(document.scenario()?, &traces)?;
        if *whole.scenario.timing == Timing::Instant && goal.objective != Objective::OriginBytes {
            return Err(Invalid::new("`timing: instant` has no times to minimize")
                .at(whole.scenario.timing.spot)
                .hint("use `--minimize origin-bytes`, or `timing: network`")
                .into());
        }
        whole.schemes.iter().try_for_each(|&scheme| whole.check_memory(scheme, Engine::Simulate, None))?;
        // A link that gives `utilization` keeps the rate that it has now, whatever the caches then send over it.
        let sized = whole.sized(&mut ())?;
        let mut edits = vec!["expect=null".to_owned()];
        for uplink in &sized.tree.sized_uplinks {
            let key = design::path(document.lists_nodes(), &uplink.name);
            let bandwidth = sized.tree.vertex(uplink.top[0]).link.bandwidth;
            edits.extend([format!("{key}.uplink.utilization=null"), format!("{key}.uplink.bandwidth={bandwidth:.3}")]);
        }
        let document = edited(document, &edits)?;
        whole.scenario = document.scenario()?;
        let reading = whole.workload.reading().cloned();
        let all_runs =
            (0..whole.scenario.replications).fold(Interval::ZERO, |sum, _| sum + whole.workload.outline().end);
        let real_time = whole.check(Engine::Emulate).is_ok().then_some(all_runs);
        let traffic = Traffic::divide(whole, &traces)?;
        Ok(Self { document, traffic, goal, real_time, reading, trace_files: traces.files() })
    }

    /// `is_cancelled` is called often, from several threads. Once it holds, the advice is the best so far.
    pub fn advise(&self, is_cancelled: &(dyn Fn() -> bool + Sync)) -> Result<Advice, Error> {
        let (started, limit) = (Instant::now(), Duration::from(self.goal.time_limit));
        let point = &self.traffic.for_choosing;
        let footprint = |scheme| self.traffic.held_out[0].footprint(scheme, Engine::Simulate).memory_bytes;
        let workers = parallel::workers(footprint(Scheme::HybridAuto).max(footprint(Scheme::Distributed)));
        let bench = Bench { document: &self.document, objective: self.goal.objective, workers, is_cancelled };
        let no_advice = || match is_cancelled() {
            true => Error::Stopped,
            false => Invalid::new(format!("{} is too short to search with this workload", self.goal.time_limit))
                .hint("raise `--time-limit`, or shorten the workload with `--set workload.duration=...`")
                .into(),
        };

        let lists_nodes = self.document.lists_nodes();
        let mut space = Space { scenario: &point.scenario, lists_nodes, budget: None, demand: Vec::new() };
        let written = point.schemes.iter().map(|&scheme| space.as_written(scheme)).collect();
        let mut search = Search::new(&bench, &space, point, started + limit / 3);
        let own = search::best(search.evaluate(written)?).filter(|_| !search.was_cut_short).ok_or_else(no_advice)?;
        if own.score.objective.is_infinite() && own.score.errors == 0 {
            return Err(Invalid::new("the workload makes no request to measure")
                .hint("raise `workload.rate` or `workload.duration`")
                .into());
        }
        let tried = search.tried;
        let storage = storage::total(&point.scenario.tree, own.design.scheme);
        let is_divisible = |it: &Capacity| matches!(it, Capacity::Bytes(1..) | Capacity::Objects(1..));
        space.budget = self.goal.budget.or(storage.filter(is_divisible));
        space.demand = space.budget.map(|budget| storage::demand(point, budget)).unwrap_or_default();

        // The time to test one design on the held-out traffic. The scenario's own and the first choice must have it.
        let test = own.took.mul_f64(self.traffic.cost_of_held_out() / workers.min(2) as f64);
        if 3 * test > limit {
            return Err(no_advice());
        }
        let reserve = (test * (FINALISTS as u32 + 2)).min(limit * 2 / 3);
        let mut search = Search { tried, ..Search::new(&bench, &space, point, started + limit - reserve) };
        let mut finalists = search.run(&own.design)?;
        if search.was_cut_short && search.tried.len() == point.schemes.len() {
            return Err(no_advice());
        }
        finalists.retain(|it| space.edits(&it.design) != space.edits(&own.design));

        let designs: Vec<_> = [own].into_iter().chain(finalists).collect();
        let (tested, trials) = self.test(&bench, &space, &designs, started + limit)?;
        let (findings, ending) = match is_cancelled() {
            true => (self.untested(&space, &designs)?, Ending::Cancelled),
            false => (tested, if search.was_cut_short { Ending::OutOfTime } else { Ending::Settled }),
        };
        let mut findings = findings.into_iter();
        let mut advice = Advice {
            objective: self.goal.objective,
            budget: space.budget,
            budget_used: space.budget_used(designs[0].design.scheme),
            tried: search.tried.values().flatten().count(),
            ending,
            lacking: Lacking::in_links_of(&point.scenario),
            traffic: self.traffic.describe(),
            held_out_settings: self.traffic.held_out_settings(),
            real_time: self.real_time,
            spare: None,
            own: findings.next().ok_or_else(no_advice)?,
            best: findings.collect(),
        };
        let recommended = usize::from(advice.winner().is_some());
        if let Some(trials) = trials.get(recommended).filter(|_| ending != Ending::Cancelled) {
            advice.spare = self.spare(&bench, &space, &designs[recommended], trials, started + limit)?;
        }
        Ok(advice)
    }

    /// Runs `tried` again with its caches cut to what they held after `trials`, if that saves half or more.
    fn spare(
        &self,
        bench: &Bench,
        space: &Space,
        tried: &Tried,
        trials: &[Trial],
        deadline: Instant,
    ) -> Result<Option<Spare>, Error> {
        let (full, scheme) = (self.written(space, tried)?.scenario()?, tried.design.scheme);
        let mut trimmed = full.clone();
        storage::trim(&mut trimmed.tree, &Vec::from_iter(trials.iter().map(|trial| &trial.holdings[..])));
        let had = storage::total(&full.tree, scheme).and_then(storage::amount).unwrap_or(f64::INFINITY);
        let saves_half = |it: &Capacity| storage::amount(*it).is_some_and(|left| left > 0.0 && left <= had / 2.0);
        let Some(storage) = storage::total(&trimmed.tree, scheme).filter(saves_half) else { return Ok(None) };
        // A cache that was emptied on the way held more than it does at the end, so only a run can tell.
        let again = parallel::map(self.traffic.held_out.iter(), bench.workers, |point, _| {
            bench.trial(point, &trimmed, scheme, Some(deadline))
        })?;
        let figures = |trial: &Trial| (bench.objective.of(&trial.run), trial.run.hit_ratio, trial.run.errors);
        let is_same = again.iter().map(|it| it.as_ref().map(figures)).eq(trials.iter().map(|it| Some(figures(it))));
        Ok(is_same.then(|| Spare { storage, changes: design::changes(&full, &trimmed, scheme) }))
    }

    /// Runs `designs` on the held-out traffic, against the first of them. The first two may go past the deadline.
    fn test(
        &self,
        bench: &Bench,
        space: &Space,
        designs: &[Tried],
        deadline: Instant,
    ) -> Result<(Vec<Finding>, Vec<Vec<Trial>>), Error> {
        let findings = self.untested(space, designs)?;
        let scenarios = designs.iter().map(|tried| Ok(self.written(space, tried)?.scenario()?));
        let scenarios = scenarios.collect::<Result<Vec<_>, Error>>()?;
        let held_out = &self.traffic.held_out;
        let tasks = (0..designs.len()).flat_map(|index| held_out.iter().map(move |point| (index, point)));
        let mut trials = parallel::map(tasks, bench.workers, |(index, point), _| {
            bench.trial(point, &scenarios[index], designs[index].design.scheme, (index > 1).then_some(deadline))
        })?;
        let whole = |trials: &mut [Option<Trial>]| trials.iter_mut().map(Option::take).collect::<Option<Vec<_>>>();
        let trials: Vec<_> = trials.chunks_mut(held_out.len()).map_while(whole).collect();
        let errors = |trials: &[Trial]| trials.iter().filter_map(|trial| trial.run.errors).sum::<u64>();
        let tested = |(finding, of_design): (Finding, &Vec<Trial>)| {
            let gain = traffic::gain(&trials[0], of_design, bench.objective);
            Finding {
                summary: statistics::summarize(
                    &of_design.iter().map(|trial| trial.run.clone()).collect::<Vec<_>>(),
                    statistics::Requests::Drawn,
                ),
                gain,
                is_better: gain.ci95.is_some_and(|(low, _)| low > 0.0) && errors(of_design) <= errors(&trials[0]),
                ..finding
            }
        };
        Ok((findings.into_iter().zip(&trials).map(tested).collect(), trials))
    }

    /// `designs` with the scores that they were chosen by, against the first of them.
    fn untested(&self, space: &Space, designs: &[Tried]) -> Result<Vec<Finding>, Error> {
        let (base, exact) = (designs[0].score, |mean| Estimate { mean, ci95: None });
        let finding = |tried: &Tried| {
            let (document, scheme, score) = (self.written(space, tried)?, tried.design.scheme, tried.score);
            let scenario = document.scenario()?;
            let metrics = [(self.goal.objective.measure().1, score.objective), ("errors", score.errors as f64)];
            let metrics = metrics.into_iter().map(|(name, value)| (name.to_owned(), exact(value))).collect();
            Ok(Finding {
                summary: Summary { scheme: scheme.to_string(), metrics, ..Summary::default() },
                storage: storage::total(&scenario.tree, scheme),
                changes: design::changes(space.scenario, &scenario, scheme),
                gain: exact(base.objective - score.objective),
                is_better: score.objective < base.objective && score.errors <= base.errors,
                scenario: document.anchored().to_yaml(),
            })
        };
        designs.iter().map(finding).collect()
    }

    fn written(&self, space: &Space, tried: &Tried) -> Result<Document, Error> {
        edited(&self.document, &space.edits(&tried.design))
    }
}
