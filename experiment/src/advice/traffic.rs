//! The two parts of the traffic: one to choose on, and one to tell the gain.

use cachetree_core::{Distribution, Holdings, Outcome, Scheme};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Invalid, Located, Scenario};
use cachetree_workload::Traces;

use super::Objective;
use crate::measure::Measurement;
use crate::results::{Estimate, Run};
use crate::statistics::{self, BATCHES};
use crate::{Error, Observer, Point, engine};

const FRESH_SEEDS: u64 = 5;
/// On each side of the cut through a trace.
const FEWEST_REQUESTS: usize = 100;

pub(super) struct Traffic {
    pub(super) for_choosing: Point,
    pub(super) held_out: Vec<Point>,
}

/// What one simulation gave.
pub(super) struct Trial {
    pub(super) run: Run,
    /// By vertex, at the end.
    pub(super) holdings: Vec<Holdings>,
    /// The objective in consecutive stretches of the counted requests.
    batches: Vec<Option<f64>>,
}

impl Traffic {
    /// A synthetic workload is drawn again from further seeds, on the same tree. A trace is cut in the middle.
    pub(super) fn divide(whole: Point, traces: &Traces) -> Result<Self, Error> {
        if whole.workload.reading().is_none() {
            let reseeded = |step| Scenario { seed: whole.scenario.seed.wrapping_add(step), ..whole.scenario.clone() };
            let held_out = (1..=FRESH_SEEDS).map(|step| Point::prepare(reseeded(step), traces));
            return Ok(Self { held_out: held_out.collect::<Result<_, _>>()?, for_choosing: whole });
        }
        let counted = || whole.workload.requests().filter(|request| request.counted);
        let all = counted().count();
        let cut = counted().nth(all / 2).map_or(Interval::ZERO, |request| request.at);
        let before = counted().take_while(|request| request.at < cut).count();
        if before < FEWEST_REQUESTS {
            return Err(Invalid::new(format!("the first half of the trace has only {before} requests to choose on"))
                .hint(format!("advice needs {FEWEST_REQUESTS} there, and as many at later times"))
                .into());
        }
        let warmup = whole.workload.outline().warmup;
        let (mut first, mut second) = (whole.scenario.clone(), whole.scenario.clone());
        if let (Some(first), Some(second)) = (&mut first.workload, &mut second.workload) {
            first.value.duration = Some(Located::nowhere(cut - warmup));
            second.value.warmup = Some(Located::nowhere(cut));
            second.value.duration = second.duration.map(|duration| Located::nowhere(warmup + *duration - cut));
        }
        first.events.retain(|event| event.at < cut);
        first.flash_crowds.retain(|crowd| crowd.at < cut);
        first.flash_crowds.iter_mut().for_each(|crowd| crowd.duration = crowd.duration.min(cut - crowd.at));
        Ok(Self { for_choosing: Point::prepare(first, traces)?, held_out: vec![Point::prepare(second, traces)?] })
    }

    /// How many times longer the held-out part takes to simulate than the other.
    pub(super) fn cost_of_held_out(&self) -> f64 {
        let requests = |point: &Point| point.workload.outline().requests as f64;
        self.held_out.iter().map(requests).sum::<f64>() / requests(&self.for_choosing).max(1.0)
    }

    /// For a trace: the assignments, as for `--set`, under which a run counts only the held-out part.
    pub(super) fn held_out_settings(&self) -> Vec<String> {
        let [point] = &self.held_out[..] else { return Vec::new() };
        let keys = point.scenario.workload.iter().flat_map(|it| [("warmup", it.warmup), ("duration", it.duration)]);
        keys.filter_map(|(key, value)| Some(format!("workload.{key}={}s", value?.secs()))).collect()
    }

    /// Where each part comes from, in words.
    pub(super) fn describe(&self) -> (String, String) {
        match &self.held_out[..] {
            [first, .., last] => (
                format!("seed {}", self.for_choosing.scenario.seed),
                format!("seeds {} to {}", first.scenario.seed, last.scenario.seed),
            ),
            _ => ("the first half of the trace".to_owned(), "the second half of the trace".to_owned()),
        }
    }
}

/// Makes the requests of `point` in the tree and with the placement of `design`.
pub(super) fn simulate(
    point: &Point,
    design: &Scenario,
    scheme: Scheme,
    objective: Objective,
    observer: &mut impl Observer,
) -> Result<Trial, Error> {
    let scenario =
        Scenario { tree: design.tree.clone(), placement: design.placement.clone(), ..point.scenario.clone() };
    let mut measurement = Measurement::new(&scenario, scheme, point.workload.outline());
    let mut batches = vec![(Distribution::default(), 0); BATCHES as usize];
    let (mut seen, mut warming) = (0, 0);
    let counters = engine::drive(point, &scenario, scheme, observer, |_, asked, completion| {
        measurement.tally.record(asked, completion);
        *(if asked.is_counted { &mut seen } else { &mut warming }) += 1;
        if let (true, Ok(served)) = (asked.is_counted, completion.result) {
            let counted = point.workload.outline().requests.saturating_sub(warming).max(1);
            let (times, missed) = &mut batches[((seen - 1) * BATCHES / counted).min(BATCHES - 1) as usize];
            times.record(completion.total);
            *missed += if served.outcome == Outcome::Miss { served.size } else { 0 };
        }
    })?;
    let value = |(times, missed): &(Distribution, u64)| match objective {
        Objective::Mean => times.mean_ms(),
        Objective::P90 => times.quantile_ms(0.9),
        Objective::P99 => times.quantile_ms(0.99),
        // Scaled to the whole run, like the figure that it stands for.
        Objective::OriginBytes => Some(*missed as f64 * BATCHES as f64),
    };
    let run = Run { scheme: scheme.to_string(), ..measurement.into_run(&counters) };
    let holdings = counters.vertices.iter().map(|vertex| vertex.holdings).collect();
    Ok(Trial { run, holdings, batches: batches.iter().map(value).collect() })
}

/// How much lower the objective is in `new` than in `old`, paired by seed or by stretch of the trace.
pub(super) fn gain(old: &[Trial], new: &[Trial], objective: Objective) -> Estimate {
    let whole = |(old, new): (&Trial, &Trial)| Some(objective.of(&old.run)? - objective.of(&new.run)?);
    let by_seed = statistics::estimate(&old.iter().zip(new).filter_map(whole).collect::<Vec<_>>());
    let ([old], [new]) = (old, new) else { return by_seed };
    let batches: Vec<_> = old.batches.iter().zip(&new.batches).filter_map(|(&old, &new)| Some(old? - new?)).collect();
    statistics::by_batches(by_seed.mean, &batches).unwrap_or(by_seed)
}
