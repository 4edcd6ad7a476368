//! Who leads by a metric, and who ties.

use cachetree_experiment::results::{Comparison, Estimate, TIE};

use super::metric::Metric;
use super::study::Entry;

#[derive(Clone, Copy)]
pub(super) struct Ranked<'a> {
    pub(super) entry: &'a Entry<'a>,
    pub(super) value: Estimate,
}

/// Of the entries that know the metric: at least one.
pub(super) struct Ranking<'a> {
    pub(super) metric: Metric,
    /// From the best down.
    pub(super) places: Vec<Ranked<'a>>,
}

impl<'a> Ranking<'a> {
    pub(super) fn new(entries: impl Iterator<Item = &'a Entry<'a>>, metric: Metric) -> Option<Self> {
        let sign = if metric.more_is_better() { -1.0 } else { 1.0 };
        let mut places: Vec<_> =
            entries.filter_map(|entry| Some(Ranked { entry, value: entry.estimate(metric)? })).collect();
        places.sort_by(|a, b| (sign * a.value.mean).total_cmp(&(sign * b.value.mean)));
        (!places.is_empty()).then_some(Self { metric, places })
    }

    pub(super) fn best(&self) -> Ranked<'a> {
        self.places[0]
    }

    pub(super) fn text(&self, place: Ranked) -> String {
        self.metric.text(place.value.mean)
    }

    /// The best, and those that cannot be told from it.
    pub(super) fn leaders(&self) -> Vec<Ranked<'a>> {
        self.places.iter().copied().filter(|&place| self.is_leader(place)).collect()
    }

    /// The paired test of `place` against the best.
    pub(super) fn comparison(&self, place: Ranked<'a>) -> Option<&'a Comparison> {
        let paired = |one: &'a Entry, other: &Entry| {
            let together = one.folder == other.folder && one.first.parameters == other.first.parameters;
            let mut all = one.comparisons.iter().copied().filter(|_| together);
            all.find(|it| it.metric == self.metric.path && it.schemes.1 == other.first.scheme)
        };
        paired(self.best().entry, place.entry).or_else(|| paired(place.entry, self.best().entry))
    }

    /// By the paired test if there is one, else by the intervals, else by the figures as they are shown.
    pub(super) fn is_leader(&self, place: Ranked<'a>) -> bool {
        let [a, b] = [self.best(), place].map(|Ranked { value, .. }| value.ci95.unwrap_or((value.mean, value.mean)));
        match self.comparison(place) {
            Some(comparison) => comparison.winner == TIE,
            None => (a.0 <= b.1 && b.0 <= a.1) || self.text(self.best()) == self.text(place),
        }
    }
}
