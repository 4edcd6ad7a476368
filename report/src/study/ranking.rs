//! Who leads by a metric, and who ties.

use cachetree_experiment::results::{Comparison, Estimate, Method, TIE, Unit};

use super::Entry;
use super::metric::{LAG, Metric};

/// A difference below this is one of rounding.
const ROUNDING: f64 = 1e-9;

/// How the best stands against the others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lead {
    Clear,
    /// Another is the very same, or replications cannot tell them apart.
    Tied,
    /// The stretches of one run cannot tell another from it, though replications might.
    Unsettled,
}

#[derive(Clone, Copy)]
pub(crate) struct Ranked<'a> {
    pub(crate) entry: &'a Entry<'a>,
    pub(crate) value: Estimate,
}

/// Of the entries that know the metric: at least one.
pub(crate) struct Ranking<'a> {
    pub(crate) metric: Metric,
    /// From the best down.
    pub(crate) places: Vec<Ranked<'a>>,
}

impl<'a> Ranking<'a> {
    pub(crate) fn new(entries: impl Iterator<Item = &'a Entry<'a>>, metric: Metric) -> Option<Self> {
        let sign = if metric.more_is_better() { -1.0 } else { 1.0 };
        let mut places: Vec<_> =
            entries.filter_map(|entry| Some(Ranked { entry, value: entry.estimate(metric)? })).collect();
        places.sort_by(|a, b| (sign * a.value.mean).total_cmp(&(sign * b.value.mean)));
        (!places.is_empty()).then_some(Self { metric, places })
    }

    pub(crate) fn best(&self) -> Ranked<'a> {
        self.places[0]
    }

    pub(crate) fn text(&self, place: Ranked) -> String {
        self.metric.text(place.value.mean)
    }

    /// The best, and those that cannot be told from it.
    pub(crate) fn leaders(&self) -> Vec<Ranked<'a>> {
        self.places.iter().copied().filter(|&place| self.is_leader(place)).collect()
    }

    pub(crate) fn lead(&self) -> Lead {
        let is_open = |test: &Comparison| {
            test.method == Method::Batches && test.difference.ci95.is_some_and(|(low, high)| high - low > ROUNDING)
        };
        match &self.leaders()[..] {
            [_] => Lead::Clear,
            leaders if leaders.iter().filter_map(|&place| self.comparison(place)).any(is_open) => Lead::Unsettled,
            _ => Lead::Tied,
        }
    }

    /// Whether there are rivals, and each has a paired test against the best.
    pub(crate) fn is_tested(&self) -> bool {
        self.places.len() > 1 && self.places[1..].iter().all(|&place| self.comparison(place).is_some())
    }

    /// Whether the metric is a time, and zero for all but for the emulator's lag.
    pub(crate) fn is_timeless(&self) -> bool {
        let lag = |entry: &Entry| entry.estimate(LAG).map_or(0.0, |lag| lag.mean);
        self.metric.unit == Unit::Milliseconds && self.places.iter().all(|it| it.value.mean <= lag(it.entry) + ROUNDING)
    }

    /// The paired test of `place` against the best.
    pub(crate) fn comparison(&self, place: Ranked<'a>) -> Option<&'a Comparison> {
        self.best().entry.comparison(place.entry, self.metric)
    }

    /// Whether both `place` and the best have an interval.
    pub(crate) fn has_intervals(&self, place: Ranked) -> bool {
        place.value.ci95.and(self.best().value.ci95).is_some()
    }

    /// By the paired test if there is one, else by the intervals. Figures that read the same always tie.
    pub(crate) fn is_leader(&self, place: Ranked<'a>) -> bool {
        let [a, b] = [self.best(), place].map(|Ranked { value, .. }| value.ci95.unwrap_or((value.mean, value.mean)));
        let are_alike = match self.comparison(place) {
            Some(comparison) => comparison.winner == TIE,
            None => a.0 <= b.1 && b.0 <= a.1,
        };
        are_alike || self.text(self.best()) == self.text(place)
    }
}
