//! Judges events against the same run without them.
//!
//! The simulator makes the same choices in both runs, so events without effect leave no difference at all.

use std::collections::HashSet;
use std::ops::Range;

use cachetree_core::Scheme;
use cachetree_scenario::{Fault, Scenario};
use cachetree_workload::{Traces, Workload};

use super::incidents::{self, Incident, Source};
use crate::results::{Effect, Moment, Run, Shift};
use crate::study::metric::{ERRORS, ORIGIN_BYTES, ORIGIN_REQUESTS, REQUESTS, TOTAL};
use crate::{Engine, Error, Observer, Point, engine};

/// A load or a time is back to normal within this share of what it would have been.
const BAND: f64 = 0.1;
/// What lies beyond the band must amount to this many requests' worth, unless the whole run lies beyond it.
const FEWEST_REQUESTS: f64 = 3.0;
/// A shift that reaches into this last share of a run's requests was not seen to end.
const END: f64 = 0.05;
/// The same in a window, which has so few requests that a short calm may be chance.
const END_OF_WINDOW: f64 = 0.5;

/// `run` is what `point` gave under `scheme`. It takes at most `budget` simulations, and one more for an emulation.
pub(super) fn of_events(
    point: &Point,
    scheme: Scheme,
    run: &Run,
    budget: usize,
    traces: &Traces,
    observer: &mut impl Observer,
) -> Result<Vec<Effect>, Error> {
    let mut groups = incidents::groups(&point.scenario, budget);
    let timeline = incidents::timeline(&point.scenario);
    groups.retain(|group| group.iter().any(|incident| !point.misses(timeline[incident[0]].0)));
    if groups.is_empty() {
        return Ok(Vec::new());
    }
    let (scenario, mut observer) = (point.sized(observer)?, OnlyStops(observer));
    let simulated =
        (run.engine == Engine::Emulate).then(|| engine::simulate(point, scheme, &mut observer)).transpose()?;
    let with = simulated.as_ref().unwrap_or(run);
    let mut effects = Vec::new();
    for group in groups {
        let left_out: HashSet<Source> = group.iter().flatten().map(|&index| timeline[index].1).collect();
        let calmer = Scenario {
            events: except(&scenario.events, |index| left_out.contains(&Source::Fault(index))),
            flash_crowds: except(&scenario.flash_crowds, |index| left_out.contains(&Source::Crowd(index))),
            ..scenario.clone()
        };
        let drains = |it: &Scenario| it.events.iter().filter(|event| matches!(event.fault, Fault::Drain(_))).count();
        let moves_clients = drains(&calmer) != drains(scenario);
        let without = if calmer.flash_crowds.len() == scenario.flash_crowds.len() && !moves_clients {
            engine::simulate_variant(point, &calmer, scheme, &mut observer)?
        } else {
            // Crowds and drains are part of the workload.
            let other = point.with_workload(Workload::prepare(&calmer, traces)?);
            engine::simulate_variant(&other, &calmer, scheme, &mut observer)?
        };
        let effect = effect(&group, with, &without, if point.window.get().is_some() { END_OF_WINDOW } else { END });
        effects.push(Effect { is_identical: effect.is_identical && !moves_clients, ..effect });
    }
    if let [apart @ .., together] = &effects[..]
        && !apart.is_empty()
        && !adds_harm(together, apart)
    {
        effects.pop();
    }
    Ok(effects)
}

fn except<T: Clone>(items: &[T], is_left_out: impl Fn(usize) -> bool) -> Vec<T> {
    items.iter().enumerate().filter(|&(index, _)| !is_left_out(index)).map(|(_, item)| item.clone()).collect()
}

/// Whether events do harm `together` that none is blamed for `apart`, as two do of which either would be enough.
fn adds_harm(together: &Effect, apart: &[Effect]) -> bool {
    let rises = |effect: &Effect| Vec::from_iter(effect.shifts.iter().filter(|shift| shift.is_rise()).cloned());
    let blamed: Vec<_> = apart.iter().flat_map(rises).collect();
    rises(together).iter().any(|shift| {
        let alike: Vec<_> = blamed.iter().filter(|it| it.metric == shift.metric).collect();
        let blamed_for: f64 = alike.iter().map(|it| it.with - it.without).sum();
        alike.is_empty() || (shift.metric == ERRORS.path && shift.with - shift.without > (1.0 + BAND) * blamed_for)
    })
}

struct OnlyStops<'a, O>(&'a mut O);

impl<O: Observer> Observer for OnlyStops<'_, O> {
    fn wants_to_stop(&mut self) -> bool {
        self.0.wants_to_stop()
    }
}

fn effect(group: &[Incident], with: &Run, without: &Run, end: f64) -> Effect {
    let mut events = group.concat();
    events.sort_unstable();
    let (first, last) = (&with.events[events[0]], &with.events[events[events.len() - 1]]);
    Effect {
        action: first.action.clone(),
        time_s: first.time_s,
        count: group.len(),
        repair: (last.repair && events.len() > 1).then(|| last.clone()),
        is_identical: with.series == without.series,
        shifts: Steps::new(with, without, end).shifts(),
        events,
    }
}

/// The sums of one step.
#[derive(Clone, Copy, Default)]
struct Step {
    requests: f64,
    errors: f64,
    stale: f64,
    origin_requests: f64,
    origin_bytes: f64,
    total_ms: f64,
}

impl Step {
    fn add(&mut self, moment: &Moment) {
        self.requests += moment.requests as f64;
        self.errors += moment.errors as f64;
        self.stale += moment.stale as f64;
        self.origin_requests += moment.origin_requests.unwrap_or(0) as f64;
        self.origin_bytes += moment.origin_bytes.unwrap_or(0) as f64;
        self.total_ms += moment.total_ms.unwrap_or(0.0) * (moment.requests - moment.errors) as f64;
    }

    fn served(&self) -> f64 {
        self.requests - self.errors
    }
}

/// Each step of the run with the events, beside the same stretch of the run without.
struct Steps {
    start_s: f64,
    length_s: f64,
    /// [`END`] or [`END_OF_WINDOW`].
    end: f64,
    pairs: Vec<[Step; 2]>,
}

impl Steps {
    fn new(with: &Run, without: &Run, end: f64) -> Self {
        let start_s = with.series.first().map_or(0.0, |step| step.time_s);
        let length_s = with.origin.as_ref().and_then(|origin| origin.peak_over_s).unwrap_or(1.0);
        let mut pairs = vec![[Step::default(); 2]; with.series.len()];
        for (side, run) in [with, without].into_iter().enumerate().filter(|_| !with.series.is_empty()) {
            for moment in &run.series {
                let step = ((moment.time_s - start_s) / length_s + 1e-6) as usize;
                pairs[step.min(with.series.len() - 1)][side].add(moment);
            }
        }
        Self { start_s, length_s, end, pairs }
    }

    fn sums(&self, steps: Range<usize>, of: fn(&Step) -> f64) -> [f64; 2] {
        [0, 1].map(|side| self.pairs[steps.clone()].iter().map(|pair| of(&pair[side])).sum())
    }

    fn whole(&self, of: fn(&Step) -> f64) -> [f64; 2] {
        self.sums(0..self.pairs.len(), of)
    }

    fn shifts(&self) -> Vec<Shift> {
        let [_, asked] = self.whole(|step| step.origin_requests);
        let mean_body = self.whole(|step| step.origin_bytes)[1] / asked.max(1.0);
        let mut shifts = [
            self.of_count(ERRORS.path, |step| step.errors, 0.0, 0.0),
            self.of_count(REQUESTS.path, |step| step.requests, 0.0, 0.0),
            self.of_count("stale", |step| step.stale, BAND, FEWEST_REQUESTS),
            self.of_count(ORIGIN_REQUESTS.path, |step| step.origin_requests, BAND, FEWEST_REQUESTS),
            self.of_count(ORIGIN_BYTES.path, |step| step.origin_bytes, BAND, FEWEST_REQUESTS * mean_body),
            self.of_time(),
        ]
        .concat();
        // The origin's bytes mostly repeat what its requests show.
        let of_requests: Vec<_> = shifts.iter().filter(|it| it.metric == ORIGIN_REQUESTS.path).cloned().collect();
        let is_repeat = |bytes: &Shift| {
            let rise = |shift: &Shift| shift.with / shift.without;
            of_requests
                .iter()
                .any(|it| it.is_rise() == bytes.is_rise() && it.to_s >= bytes.to_s && rise(bytes) <= 2.0 * rise(it))
        };
        shifts.retain(|shift| shift.metric != ORIGIN_BYTES.path || !is_repeat(shift));
        // A request that fails spares the origin and takes no time, and a crowd's hits dilute the mean. Neither is a gain.
        if shifts.iter().any(|shift| [ERRORS.path, REQUESTS.path].contains(&&*shift.metric) && shift.is_rise()) {
            shifts.retain(Shift::is_rise);
        }
        shifts
    }

    fn of_count(&self, metric: &str, of: fn(&Step) -> f64, band: f64, least: f64) -> Vec<Shift> {
        let values: Vec<_> = self.pairs.iter().map(|pair| [of(&pair[0]), of(&pair[1])]).collect();
        let shift = |steps: Range<usize>| {
            let [with, without] = self.sums(steps.clone(), of);
            let peak =
                |side: usize| Some(values[steps.clone()].iter().map(|it| it[side]).fold(0.0, f64::max) / self.length_s);
            Shift {
                with,
                without,
                peak_with_s: peak(0),
                peak_without_s: peak(1),
                ..self.stretch(metric, steps.clone())
            }
        };
        stretches(&values, band, least).into_iter().map(shift).collect()
    }

    fn of_time(&self) -> Vec<Shift> {
        let ([_, all_ms], [_, served]) = (self.whole(|step| step.total_ms), self.whole(Step::served));
        let usual_ms = all_ms / served.max(1.0);
        // The time that the requests served with the events took, and would have taken without them.
        let times = |[with, without]: &[Step; 2]| match without.served() {
            // A slow request that is served instead of failing is no harm.
            _ if with.errors < without.errors => [0.0; 2],
            0.0 => [with.total_ms, usual_ms * with.served()],
            served => [with.total_ms, without.total_ms / served * with.served()],
        };
        let values: Vec<_> = self.pairs.iter().map(times).collect();
        let shift = |steps: Range<usize>| {
            let (times, served) =
                (self.sums(steps.clone(), |step| step.total_ms), self.sums(steps.clone(), Step::served));
            let [with, without] = [0, 1].map(|side| times[side] / served[side]);
            let [failed, others_failed] = self.sums(steps.clone(), |step| step.errors);
            let is_clear = with.max(without) > (1.0 + BAND) * with.min(without);
            (failed >= others_failed && is_clear).then(|| Shift { with, without, ..self.stretch(TOTAL.path, steps) })
        };
        stretches(&values, BAND, FEWEST_REQUESTS * usual_ms).into_iter().filter_map(shift).collect()
    }

    /// A shift over `steps`, still without its figures.
    fn stretch(&self, metric: &str, steps: Range<usize>) -> Shift {
        let [later, _] = self.sums(steps.end..self.pairs.len(), |step| step.requests);
        let [since, _] = self.sums(steps.start..self.pairs.len(), |step| step.requests);
        Shift {
            metric: metric.to_owned(),
            from_s: self.start_s + self.length_s * steps.start as f64,
            to_s: self.start_s + self.length_s * steps.end as f64,
            lasts: later <= self.end * since,
            ..Shift::default()
        }
    }
}

/// Where the first of each pair of `values` is most above the second, and where it is most below, each beyond the
/// `band` by more than `least`. A fall counts only beside a much smaller rise, since one often echoes the other.
fn stretches(values: &[[f64; 2]], band: f64, least: f64) -> Vec<Range<usize>> {
    let beyond = |high: usize| values.iter().map(move |pair| pair[high] - (1.0 + band) * pair[1 - high]);
    let [least_rise, least_fall] = [0, 1].map(|high| if beyond(high).sum::<f64>() > 0.0 { 0.0 } else { least });
    let ((rise, rising), (fall, falling)) = (greatest_sum(beyond(0)), greatest_sum(beyond(1)));
    let significant = [(rise > least_rise, rising), (fall > least_fall.max(2.0 * rise), falling)];
    significant.into_iter().filter(|(is_significant, _)| *is_significant).map(|(_, steps)| steps).collect()
}

/// The consecutive `terms` with the greatest sum, and that sum. No stretch that begins where they end has a sum above zero.
fn greatest_sum(terms: impl Iterator<Item = f64>) -> (f64, Range<usize>) {
    let (mut best, mut sum, mut start) = ((0.0, 0..0), 0.0, 0);
    for (index, term) in terms.enumerate() {
        if sum <= 0.0 {
            (sum, start) = (0.0, index);
        }
        sum += term;
        if sum > best.0 {
            best = (sum, start..index + 1);
        }
    }
    best
}
