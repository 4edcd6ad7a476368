//! Independent random streams from one seed, so that changing one key leaves the other draws alone.

use cachetree_scenario::units::Interval;
use rand::RngExt;
use rand_distr::Exp1;
use xxhash_rust::xxh3::{xxh3_64_with_seed, xxh3_128_with_seed};

pub(crate) type Random = rand_pcg::Pcg64Mcg;

/// The streams for one purpose.
#[derive(Clone, Copy)]
pub(crate) struct Streams(u64);

impl Streams {
    pub(crate) fn new(seed: u64, purpose: &str) -> Self {
        Self(xxh3_64_with_seed(purpose.as_bytes(), seed))
    }

    pub(crate) fn number(self, index: u64) -> Random {
        Random::new(xxh3_128_with_seed(&index.to_le_bytes(), self.0))
    }
}

pub(crate) fn stream(seed: u64, purpose: &str) -> Random {
    Streams::new(seed, purpose).number(0)
}

/// The moments of a Poisson process.
pub(crate) struct Arrivals {
    random: Random,
    start: Interval,
    /// These two are in nanoseconds from `start`.
    now: f64,
    length: f64,
    pace: Pace,
}

enum Pace {
    MeanGap(f64),
    Remaining(u64),
}

impl Arrivals {
    pub(crate) fn at_rate(random: Random, start: Interval, length: Interval, per_second: f64) -> Self {
        Self { random, start, now: 0.0, length: length.0 as f64, pace: Pace::MeanGap(1e9 / per_second) }
    }

    /// A Poisson process, given that it has exactly `count` arrivals.
    pub(crate) fn exactly(random: Random, length: Interval, count: u64) -> Self {
        Self { random, start: Interval::ZERO, now: 0.0, length: length.0 as f64, pace: Pace::Remaining(count) }
    }
}

impl Iterator for Arrivals {
    type Item = Interval;

    #[inline]
    fn next(&mut self) -> Option<Interval> {
        let draw: f64 = self.random.sample(Exp1);
        match &mut self.pace {
            Pace::MeanGap(gap) => {
                self.now += draw * *gap;
                (self.now < self.length).then(|| self.start + Interval(self.now as u64))
            }
            Pace::Remaining(0) => None,
            Pace::Remaining(count) => {
                // The least of `count` uniform moments in the time that is left.
                self.now -= (self.length - self.now) * (-draw / *count as f64).exp_m1();
                *count -= 1;
                Some(self.start + Interval(self.now as u64))
            }
        }
    }
}
