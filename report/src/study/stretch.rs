//! A run cut at its events.

use cachetree_experiment::results::{Moment, Run};

/// From the start, or from the events of one moment, to the next events.
pub(crate) struct Stretch<'a> {
    /// When it begins and what happens then, unless it is the first.
    pub(crate) cause: Option<(f64, Vec<&'a str>)>,
    steps: &'a [Moment],
    /// How much of the workload's time its steps cover.
    seconds: f64,
}

/// The length of a step of the series.
pub(crate) fn step_s(run: &Run) -> f64 {
    run.series.get(1).map_or(1.0, |second| (second.time_s - run.series[0].time_s).round())
}

/// A step in which an event falls counts as after it.
pub(crate) fn stretches(run: &Run) -> Vec<Stretch<'_>> {
    let moments = run.events.chunk_by(|a, b| a.time_s == b.time_s);
    let causes = moments.clone().map(|events| (events[0].time_s, events.iter().map(|it| it.action.as_str()).collect()));
    let ends = moments.map(|events| events[0].time_s).chain([f64::INFINITY]);
    let (step, mut rest) = (step_s(run), &run.series[..]);
    let stretch = |(cause, end): (_, f64)| {
        let steps;
        (steps, rest) = rest.split_at(rest.partition_point(|it| it.time_s + step <= end));
        let left = steps.first().map_or(0.0, |first| run.series[0].time_s + run.duration_s - first.time_s);
        Stretch { cause, steps, seconds: left.min(step * steps.len() as f64) }
    };
    [None].into_iter().chain(causes.map(Some)).zip(ends).map(stretch).collect()
}

impl Stretch<'_> {
    fn sum(&self, of: impl Fn(&Moment) -> Option<f64>) -> Option<f64> {
        self.steps.iter().filter_map(of).reduce(|a, b| a + b)
    }

    fn requests(&self) -> f64 {
        self.steps.iter().map(|it| it.requests as f64).sum()
    }

    fn hits(&self) -> Option<f64> {
        self.sum(|it| Some((it.hit_ratio? * it.requests as f64).round()))
    }

    pub(crate) fn errors(&self) -> f64 {
        self.steps.iter().map(|it| it.errors as f64).sum()
    }

    pub(crate) fn hit_ratio(&self) -> Option<f64> {
        Some(self.hits()? / self.requests())
    }

    /// The requests a second that the origin served.
    pub(crate) fn origin_rate(&self) -> Option<f64> {
        let misses = self.requests() - self.errors() - self.hits()?;
        (self.seconds > 0.0).then(|| misses / self.seconds)
    }

    pub(crate) fn total_ms(&self) -> Option<f64> {
        let time = self.sum(|it| Some(it.total_ms? * it.requests.saturating_sub(it.errors) as f64))?;
        Some(time / (self.requests() - self.errors()))
    }

    /// The highest mean total time of a step.
    pub(crate) fn worst_ms(&self) -> Option<f64> {
        self.steps.iter().filter_map(|it| it.total_ms).reduce(f64::max)
    }
}
