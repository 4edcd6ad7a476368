//! How a figure differs from a baseline's.

use cachetree_experiment::results::{TIE, Unit};

use super::Entry;
use super::metric::{HIT_RATIO, LAG, Metric, ORIGIN_REQUESTS};

/// A smaller relative difference is none.
const NEGLIGIBLE: f64 = 0.005;

#[derive(Clone, Copy)]
pub(crate) struct Change {
    pub(crate) metric: Metric,
    pub(crate) from: f64,
    pub(crate) to: f64,
    /// It was tested, and could be chance.
    pub(crate) is_noise: bool,
}

impl Change {
    pub(crate) fn between<'a>(base: &Entry<'a>, other: &Entry<'a>, metric: Metric) -> Option<Self> {
        let (from, to) = (base.estimate(metric)?, other.estimate(metric)?);
        // Stretches of one run test the hit ratio, whose misses are the origin's requests.
        let stand_in = if metric == ORIGIN_REQUESTS { base.comparison(other, HIT_RATIO) } else { None };
        let is_chance = match (base.comparison(other, metric).or(stand_in), from.ci95.zip(to.ci95)) {
            (Some(test), _) => test.winner == TIE,
            (None, Some((a, b))) => a.0 <= b.1 && b.0 <= a.1,
            (None, None) => false,
        };
        let lag = [base, other].iter().filter_map(|entry| entry.value(LAG)).fold(0.0, f64::max);
        let is_lag = metric.unit == Unit::Milliseconds && (to.mean - from.mean).abs() < lag;
        Some(Self { metric, from: from.mean, to: to.mean, is_noise: is_chance || is_lag })
    }

    /// Relative to the baseline. Infinite if that is zero.
    pub(crate) fn size(self) -> f64 {
        if self.from == self.to { 0.0 } else { ((self.to - self.from) / self.from).abs() }
    }

    pub(crate) fn is_none(self) -> bool {
        self.size() < NEGLIGIBLE || self.metric.text(self.from) == self.metric.text(self.to)
    }

    /// Whether it is at least `size`, and not known to be chance.
    pub(crate) fn reaches(self, size: f64) -> bool {
        !self.is_none() && !self.is_noise && self.size() >= size
    }

    /// Such as `47%`, `2.5%` or `99.8%`.
    fn percent(self) -> String {
        let decimals = usize::from(self.size() < 0.095 || (0.99..1.0).contains(&self.size()));
        format!("{:.decimals$}%", 100.0 * self.size())
    }

    /// Such as `−47%`, `×12`, or `same`.
    pub(crate) fn signed(self) -> String {
        match self.size() {
            _ if self.is_none() => "same".to_owned(),
            _ if self.to < self.from => format!("−{}", self.percent()),
            f64::INFINITY => format!("+{}", self.metric.text(self.to)),
            2.0.. => format!("×{:.1}", self.to / self.from),
            _ => format!("+{}", self.percent()),
        }
    }

    /// Such as `cuts p95 by 40%`.
    pub(crate) fn brief(self, noun: &str) -> String {
        self.clause(noun, None)
    }

    /// Such as `cuts p95 by 40% (200 ms to 120 ms)`.
    pub(crate) fn full(self, noun: &str) -> String {
        self.clause(noun, Some(self.ends()))
    }

    pub(crate) fn ends(self) -> String {
        format!("{} to {}", self.metric.text(self.from), self.metric.text(self.to))
    }

    fn clause(self, noun: &str, ends: Option<String>) -> String {
        let claim = match self.size() {
            _ if self.is_none() => return format!("leaves {noun} at {}", self.metric.text(self.to)),
            _ if self.to < self.from => format!("cuts {noun} by {}", self.percent()),
            f64::INFINITY => return format!("raises {noun} from {}", self.ends()),
            2.0.. => format!("multiplies {noun} by {:.1}", self.to / self.from),
            _ => format!("raises {noun} by {}", self.percent()),
        };
        let remarks: Vec<_> = ends.into_iter().chain(self.is_noise.then(|| "within the noise".to_owned())).collect();
        if remarks.is_empty() { claim } else { format!("{claim} ({})", remarks.join(", ")) }
    }
}
