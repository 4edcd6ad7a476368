//! Two schemes on the same requests.

use super::interval::{BATCHES, by_batches, estimate};
use super::summary::Requests;
use crate::results::{Comparison, Estimate, Method, Moment, Run, TIE};

/// A time that differs by less than the larger of these is the same: in milliseconds, and as a share of itself.
///
/// Percentiles move in steps, so without it one step that all seeds share would win with an interval of no width.
const LEAST_MS: f64 = 0.005;
const LEAST_SHARE: f64 = 0.0003;

struct Criterion {
    metric: &'static str,
    more_is_better: bool,
    /// Its sum over one step of the series, and the number of requests in that sum.
    in_step: fn(&Moment) -> Option<(f64, u64)>,
}

fn timed(step: &Moment, mean_ms: Option<f64>) -> Option<(f64, u64)> {
    let served = step.requests - step.errors;
    Some((mean_ms? * served as f64, served))
}

const CRITERIA: &[Criterion] = &[
    Criterion { metric: "connection_ms.mean", more_is_better: false, in_step: |step| timed(step, step.connection_ms) },
    Criterion {
        metric: "transmission_ms.mean",
        more_is_better: false,
        in_step: |step| timed(step, Some(step.total_ms? - step.connection_ms?)),
    },
    Criterion { metric: "total_ms.mean", more_is_better: false, in_step: |step| timed(step, step.total_ms) },
    Criterion { metric: "total_ms.p90", more_is_better: false, in_step: |_| None },
    Criterion {
        metric: "hit_ratio",
        more_is_better: true,
        in_step: |step| Some((step.hit_ratio? * step.requests as f64, step.requests)),
    },
    Criterion { metric: "origin.bytes", more_is_better: false, in_step: |_| None },
    Criterion { metric: "origin.requests", more_is_better: false, in_step: |_| None },
    Criterion { metric: "cost.monthly", more_is_better: false, in_step: |_| None },
    Criterion { metric: "total_ms.p50", more_is_better: false, in_step: |_| None },
    Criterion { metric: "total_ms.p95", more_is_better: false, in_step: |_| None },
];

/// Compares the replications of two schemes, which have the same seeds. Metrics whose noise is unknown are left out.
pub(crate) fn compare(first: &[Run], second: &[Run], requests: Requests) -> Vec<Comparison> {
    let are_samples = requests.are_sampled_by(first) || requests.are_sampled_by(second);
    let pairs: Vec<_> = first.iter().zip(second).map(|(a, b)| (a.metrics(), b.metrics())).collect();
    let differences =
        |metric: &str| pairs.iter().map(|(a, b)| Some(a.get(metric)? - b.get(metric)?)).collect::<Option<Vec<_>>>();
    let lag = differences("fidelity.lag_ms.mean").map_or(0.0, |lags| estimate(&lags).mean);
    let (a, b) = (&first[0], &second[0]);
    let comparison = |criterion: &Criterion| {
        let differences = differences(criterion.metric)?;
        let across_seeds = estimate(&differences);
        let (method, difference) = match are_samples {
            true => (Method::Replications, across_seeds),
            false => (Method::Batches, by_batches(across_seeds.mean, &batch_differences(first, second, criterion))?),
        };
        let side = match criterion.metric.contains("_ms.") {
            true => is_above(difference, lag, LEAST_MS.max(LEAST_SHARE * pairs[0].0[criterion.metric])),
            false => is_above(difference, 0.0, 0.0),
        };
        let winner = match side {
            Some(is_above) if is_above == criterion.more_is_better => &a.scheme,
            Some(_) => &b.scheme,
            None => TIE,
        };
        Some(Comparison {
            engine: a.engine,
            parameters: a.parameters.clone(),
            metric: criterion.metric.to_owned(),
            schemes: (a.scheme.clone(), b.scheme.clone()),
            difference,
            winner: winner.to_owned(),
            method,
        })
    };
    CRITERIA.iter().filter_map(comparison).collect()
}

/// The side of zero on which the whole interval lies, both with and without the `artefact` of the emulator's lag.
///
/// A difference below `least` is on neither side.
fn is_above(difference: Estimate, artefact: f64, least: f64) -> Option<bool> {
    const ROUNDING: f64 = 1e-9;
    if difference.mean.abs() < least {
        return None;
    }
    let (low, high) = difference.ci95?;
    let is_above = low > artefact.max(0.0) + ROUNDING;
    (is_above || high < artefact.min(0.0) - ROUNDING).then_some(is_above)
}

/// The difference in each of some consecutive stretches with about as many requests, over all replications.
fn batch_differences(first: &[Run], second: &[Run], criterion: &Criterion) -> Vec<f64> {
    let mut batches = [[(0.0, 0); 2]; BATCHES as usize];
    first.iter().zip(second).for_each(|(a, b)| add_steps(&mut batches, a, b, criterion));
    let mean = |(sum, count): (f64, u64)| (count > 0).then(|| sum / count as f64);
    batches.into_iter().filter_map(|[first, second]| Some(mean(first)? - mean(second)?)).collect()
}

/// Each batch has a sum and a count of requests for `a`, and the same for `b`.
fn add_steps(batches: &mut [[(f64, u64); 2]], a: &Run, b: &Run, criterion: &Criterion) {
    let all = a.series.iter().map(|step| step.requests).sum::<u64>().max(1);
    let mut before = 0;
    for (first, second) in a.series.iter().zip(&b.series) {
        let batch = &mut batches[((before + first.requests / 2) * BATCHES / all).min(BATCHES - 1) as usize];
        before += first.requests;
        for (total, step) in batch.iter_mut().zip([first, second]) {
            let (sum, count) = (criterion.in_step)(step).unwrap_or_default();
            *total = (total.0 + sum, total.1 + count);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::{Fidelity, Times, Verdict};

    /// A run whose mean total time is `steps`, second by second.
    fn run(scheme: &str, steps: &[f64]) -> Run {
        let step = |&ms| Moment { requests: 100, total_ms: Some(ms), ..Moment::default() };
        let total_ms = Some(Times { mean: estimate(steps).mean, ..Times::default() });
        Run { scheme: scheme.to_owned(), total_ms, series: steps.iter().map(step).collect(), ..Run::default() }
    }

    fn replications(scheme: &str, means: &[f64]) -> Vec<Run> {
        means.iter().map(|&mean| run(scheme, &[mean])).collect()
    }

    fn verdict(a: &[Run], b: &[Run]) -> Option<(String, Method)> {
        compare(a, b, Requests::Drawn).pop().map(|comparison| (comparison.winner, comparison.method))
    }

    #[test]
    fn pairing_finds_a_steady_difference_that_the_seeds_dwarf() {
        let (a, b) = (replications("a", &[10.0, 50.0, 90.0]), replications("b", &[11.0, 51.1, 90.9]));
        assert_eq!(verdict(&a, &b), Some(("a".into(), Method::Replications)));
        assert_eq!(verdict(&b, &a), Some(("a".into(), Method::Replications)));
    }

    #[test]
    fn a_difference_within_the_noise_is_a_tie() {
        let (a, b) = (replications("a", &[10.0, 10.5, 10.2]), replications("b", &[14.0, 9.0, 12.0]));
        assert_eq!(verdict(&a, &b).unwrap().0, TIE);
        assert_eq!(verdict(&a, &a).unwrap().0, TIE);
    }

    #[test]
    fn one_run_is_judged_by_its_batches_or_not_at_all() {
        let a = [run("a", &[10.0; 6])];
        assert_eq!(verdict(&a, &[run("b", &[9.0, 9.1, 8.9, 9.0, 9.2, 8.8])]), Some(("b".into(), Method::Batches)));
        assert_eq!(verdict(&a, &[run("b", &[4.0, 14.0, 5.0, 13.0, 6.0, 12.0])]).unwrap().0, TIE);
        assert_eq!(verdict(&a, &[run("b", &[11.0, 11.0, 900.0, 12.0, 11.0, 11.0])]).unwrap().0, "a");
        assert_eq!(verdict(&[run("a", &[10.0; 4])], &[run("b", &[1.0; 4])]), None);
    }

    #[test]
    fn copies_of_one_run_do_not_make_a_winner() {
        let (a, b) = (run("a", &[10.0; 6]), run("b", &[4.0, 14.0, 5.0, 13.0, 6.0, 12.0]));
        assert_eq!(verdict(&vec![a; 5], &vec![b; 5]), Some((TIE.into(), Method::Batches)));
    }

    #[test]
    fn chance_within_replays_of_one_trace_does_not_make_a_winner() {
        let replays =
            |scheme, steps: [f64; 6]| [0.0, 1e-4, 3e-4].map(|jitter| run(scheme, &steps.map(|ms| ms + jitter)));
        let (a, b) = (replays("a", [10.0; 6]), replays("b", [4.0, 14.0, 5.0, 13.0, 6.0, 12.0]));
        let compared = compare(&a, &b, Requests::Replayed).pop().unwrap();
        assert_eq!((compared.winner.as_str(), compared.method), (TIE, Method::Batches));
        assert!(compared.difference.ci95.is_some_and(|(low, high)| high - low > 5.0));
    }

    #[test]
    fn a_difference_too_small_to_measure_is_a_tie_however_steady() {
        let with = |gap: f64| verdict(&replications("a", &[1.0, 2.0]), &replications("b", &[1.0 + gap, 2.0 + gap]));
        assert_eq!([with(0.001).unwrap().0, with(0.1).unwrap().0], [TIE, "a"]);
    }

    #[test]
    fn the_emulators_lag_does_not_make_a_winner() {
        let lagging = |scheme, total, mean| {
            let lag_ms = Times { mean, ..Times::default() };
            let fidelity = Some(Fidelity { verdict: Verdict::Ok, lag_ms, clock_uncertainty_ms: None });
            [Run { fidelity, ..run(scheme, &[total; 6]) }]
        };
        assert_eq!(verdict(&lagging("a", 10.2, 0.2), &lagging("b", 10.8, 0.9)).unwrap().0, TIE);
        assert_eq!(verdict(&lagging("a", 10.2, 0.2), &lagging("b", 11.8, 0.9)).unwrap().0, "a");
    }
}
