//! A distribution of times that is small enough for each site to have its own.

use cachetree_scenario::units::Interval;

/// A bin starts out 2^-13 of its time wide: an `f32` has 23 bits of fraction.
const FINEST_SHIFT: u32 = 10;

/// The times to the first byte and to the last.
#[derive(Clone, Debug)]
pub struct TimeSketches {
    pub connection: Sketch,
    pub total: Sketch,
}

/// Bins of equal width on a logarithmic scale, from the least time to the greatest. They merge when there are too many.
///
/// The mean, least and greatest are exact. Times within a factor of 1,000 have quantiles right to `10 / most_bins`.
#[derive(Clone, Debug)]
pub struct Sketch {
    most_bins: u32,
    /// A time's bin is its bits as an `f32`, without this many of the lowest.
    shift: u32,
    first_bin: u32,
    counts: Vec<u32>,
    sum: u128,
    least: Interval,
    greatest: Interval,
}

impl TimeSketches {
    pub(super) fn new(most_bins: u32) -> Self {
        Self { connection: Sketch::new(most_bins), total: Sketch::new(most_bins) }
    }

    pub(super) fn record(&mut self, connection: Interval, total: Interval) {
        self.connection.record(connection);
        self.total.record(total);
    }
}

impl Sketch {
    /// Added to each time, so that a few times near zero do not stretch the scale.
    const OFFSET: Interval = Interval(100_000);

    fn new(most_bins: u32) -> Self {
        let (least, greatest) = (Interval(u64::MAX), Interval::ZERO);
        Self { most_bins, shift: FINEST_SHIFT, first_bin: 0, counts: Vec::new(), sum: 0, least, greatest }
    }

    fn bin(&self, time: Interval) -> u32 {
        ((time + Self::OFFSET).0 as f32).to_bits() >> self.shift
    }

    fn record(&mut self, time: Interval) {
        if time < self.least || time > self.greatest {
            self.reach(time);
        }
        let index = (self.bin(time) - self.first_bin) as usize;
        self.counts[index] = self.counts[index].saturating_add(1);
        self.sum += u128::from(time.0);
    }

    /// Lays the bins out anew if `time` lies beyond them.
    fn reach(&mut self, time: Interval) {
        (self.least, self.greatest) = (self.least.min(time), self.greatest.max(time));
        if (self.first_bin..self.first_bin + self.counts.len() as u32).contains(&self.bin(time)) {
            return;
        }
        let (old_first, old_shift) = (self.first_bin, self.shift);
        while self.bin(self.greatest) - self.bin(self.least) >= self.most_bins {
            self.shift += 1;
        }
        self.first_bin = self.bin(self.least);
        let mut counts = vec![0u32; (self.bin(self.greatest) - self.first_bin) as usize + 1];
        for (old_bin, &count) in (old_first..).zip(&self.counts) {
            let merged = &mut counts[((old_bin >> (self.shift - old_shift)) - self.first_bin) as usize];
            *merged = merged.saturating_add(count);
        }
        self.counts = counts;
    }

    fn len(&self) -> u64 {
        self.counts.iter().copied().map(u64::from).sum()
    }

    pub fn mean_ms(&self) -> Option<f64> {
        (!self.counts.is_empty()).then(|| self.sum as f64 / self.len() as f64 / 1e6)
    }

    /// `quantile` is 0 to 1.
    pub fn quantile_ms(&self, quantile: f64) -> Option<f64> {
        let (wanted, mut seen) = ((quantile * self.len() as f64).ceil() as u64, 0);
        let index = self.counts.iter().position(|&count| {
            seen += u64::from(count);
            seen >= wanted
        })?;
        // Many requests often take exactly the least time, or the greatest.
        let time = if index + 1 == self.counts.len() {
            self.greatest
        } else if index == 0 {
            self.least
        } else {
            let middle = ((self.first_bin + index as u32) << self.shift) + (1 << (self.shift - 1));
            Interval(f32::from_bits(middle) as u64) - Self::OFFSET
        };
        Some(time.millis())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_are_as_close_as_the_bins_allow() {
        for most_bins in [256, 16_384] {
            let mut sketch = Sketch::new(most_bins);
            // Each whole millisecond from 1 to 1,000, out of order.
            (0..1000).for_each(|step| sketch.record(Interval::from_millis((step * 377 + 500) % 1000 + 1)));
            assert!(sketch.counts.len() <= most_bins as usize);
            assert_eq!(
                [sketch.mean_ms(), sketch.quantile_ms(0.0), sketch.quantile_ms(1.0)],
                [500.5, 1.0, 1e3].map(Some)
            );
            for quantile in [0.05, 0.5, 0.95] {
                let error = sketch.quantile_ms(quantile).unwrap() / (1000.0 * quantile) - 1.0;
                assert!(error.abs() < 10.0 / f64::from(most_bins), "{most_bins} {quantile}: {error}");
            }
        }
    }

    #[test]
    fn it_takes_any_time_and_has_no_figures_without_one() {
        let mut sketch = Sketch::new(256);
        assert_eq!([sketch.mean_ms(), sketch.quantile_ms(0.5)], [None; 2]);
        [0, 0, u64::MAX].into_iter().for_each(|nanos| sketch.record(Interval(nanos)));
        assert_eq!(sketch.quantile_ms(0.5), Some(0.0));
    }
}
