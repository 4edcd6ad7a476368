//! The misses of one document at one leaf, as the root sees them.

/// The distribution of the time between two misses of a leaf.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gaps {
    /// The paper's approximation, equation (13): the leaf's characteristic time plus an exponential.
    TruncatedExponential,
    /// Equation (11), with its misprint mended.
    Exact,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Stream {
    /// Misses per second.
    pub(super) rate: f64,
    /// The leaf's characteristic time: no gap is shorter.
    hold: f64,
}

impl Stream {
    pub(super) fn new(request_rate: f64, hold: f64) -> Self {
        if hold.is_infinite() {
            return Self { rate: 0.0, hold: 0.0 };
        }
        Self { rate: request_rate * (-request_rate * hold).exp(), hold }
    }

    /// The chance that a gap is longer than `time`.
    pub(super) fn survival(self, gaps: Gaps, time: f64) -> f64 {
        match gaps {
            _ if time <= self.hold || self.rate == 0.0 => 1.0,
            Gaps::TruncatedExponential => (-self.rate / (1.0 - self.rate * self.hold) * (time - self.hold)).exp(),
            Gaps::Exact => self.series(time),
        }
    }

    /// The chance that a random window of length `time` holds no miss.
    pub(super) fn silence(self, gaps: Gaps, time: f64) -> f64 {
        match gaps {
            _ if time <= self.hold => 1.0 - self.rate * time,
            Gaps::TruncatedExponential => (1.0 - self.rate * self.hold) * self.survival(gaps, time),
            Gaps::Exact => self.survival(gaps, time + self.hold),
        }
    }

    fn series(self, time: f64) -> f64 {
        /// Beyond this many expected misses the sum is below 1e-7, and its alternating terms would drown it.
        const VANISHES: f64 = 17.0;
        if self.rate * time > VANISHES {
            return 0.0;
        }
        let (mut sum, mut factorial) = (1.0, 1.0);
        for n in 1.. {
            factorial *= f64::from(n);
            let term = (-self.rate * (time - f64::from(n) * self.hold).max(0.0)).powi(n) / factorial;
            sum += term;
            if term.abs() < 1e-16 {
                break;
            }
        }
        sum.clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_leaf_that_holds_nothing_passes_poisson_requests_on() {
        for gaps in [Gaps::Exact, Gaps::TruncatedExponential] {
            for time in [0.1, 3.0, 8.4, 8.6, 500.0] {
                let stream = Stream::new(2.0, 0.0);
                assert!((stream.survival(gaps, time) - (-2.0 * time).exp()).abs() < 1e-7, "{time}");
                assert!((stream.silence(gaps, time) - (-2.0 * time).exp()).abs() < 1e-7, "{time}");
            }
        }
    }
}
