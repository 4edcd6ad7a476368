//! Sums over Zipf-distributed documents, at a cost that hardly grows with their number.

/// Ranks up to this one are summed one by one, and the rest integrated. The relative error is below 1e-7.
const EXACT_RANKS: u64 = 1000;
/// The widest step of the integral, in the logarithm of the rank.
const PANEL: f64 = 0.25;
/// Four-point Gauss-Legendre quadrature on -1 to 1: positions and weights.
const GAUSS: [(f64, f64); 4] = [
    (-0.861_136_311_594_052_6, 0.347_854_845_137_453_8),
    (-0.339_981_043_584_856_3, 0.652_145_154_862_546_2),
    (0.339_981_043_584_856_3, 0.652_145_154_862_546_2),
    (0.861_136_311_594_052_6, 0.347_854_845_137_453_8),
];

/// Documents whose popularity falls as a power of their rank.
#[derive(Clone, Debug)]
pub struct Zipf {
    documents: u64,
    slope: f64,
    normaliser: f64,
    /// A probability, and how many documents it stands for.
    points: Vec<(f64, f64)>,
}

/// Ranks that stand for 1 to `last` in a sum, each with its weight.
pub(crate) fn sample_ranks(last: u64) -> impl Iterator<Item = (f64, f64)> {
    let exact = last.min(EXACT_RANKS);
    let (from, to) = ((exact as f64 + 0.5).ln(), (last as f64 + 0.5).ln());
    let panels = ((to - from) / PANEL).ceil();
    let half = (to - from) / panels / 2.0;
    let tail = (0..panels as u32).flat_map(move |panel| {
        GAUSS.map(|(position, weight)| {
            let rank = (from + half * (f64::from(2 * panel + 1) + position)).exp();
            (rank, weight * half * rank)
        })
    });
    (1..=exact).map(|rank| (rank as f64, 1.0)).chain(tail)
}

impl Zipf {
    pub fn new(documents: u64, slope: f64) -> Self {
        let mut points: Vec<_> = sample_ranks(documents).map(|(rank, count)| (rank.powf(-slope), count)).collect();
        let normaliser: f64 = points.iter().map(|(weight, count)| weight * count).sum();
        points.iter_mut().for_each(|(weight, _)| *weight /= normaliser);
        Self { documents, slope, normaliser, points }
    }

    pub fn documents(&self) -> u64 {
        self.documents
    }

    /// The share of requests that go to the document of `rank`, counted from 1.
    pub fn probability(&self, rank: f64) -> f64 {
        rank.powf(-self.slope) / self.normaliser
    }

    /// The sum over documents of a function of their probability.
    pub fn sum(&self, term: impl Fn(f64) -> f64) -> f64 {
        self.points.iter().map(|&(probability, count)| count * term(probability)).sum()
    }

    /// The mean over requests of a function of their document's probability.
    pub fn mean(&self, term: impl Fn(f64) -> f64) -> f64 {
        self.sum(|probability| probability * term(probability))
    }

    /// How many distinct documents are expected among a Poisson number of `requests`.
    pub fn distinct(&self, requests: f64) -> f64 {
        self.sum(|probability| crate::poisson::any_arrival(requests * probability))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_integral_agrees_with_the_sum_term_by_term() {
        for (documents, slope) in [(1, 0.8), (1000, 1.0), (1001, 0.0), (200_000, 0.64), (200_000, 2.5)] {
            let zipf = Zipf::new(documents, slope);
            let probabilities = || (1..=documents).map(|rank| zipf.probability(rank as f64));
            assert!((probabilities().sum::<f64>() - 1.0).abs() < 1e-7);
            let distinct: f64 = probabilities().map(|probability| crate::poisson::any_arrival(1e5 * probability)).sum();
            assert!((zipf.distinct(1e5) / distinct - 1.0).abs() < 1e-7, "{documents} at {slope}");
        }
    }
}
