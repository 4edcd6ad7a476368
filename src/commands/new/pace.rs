//! How to replay a log so that real processes finish in a minute.

use cachetree_scenario::units::Interval;

/// For each of two schemes.
const REPLAY: Interval = Interval::from_secs(25);
/// Gaps up to this long are never squeezed.
const SHORT_GAP: Interval = Interval::from_secs(1);

/// The values for the keys of `workload`.
#[derive(Debug, PartialEq)]
pub(super) struct Pace {
    pub(super) max_gap: Option<Interval>,
    pub(super) speed: f64,
    pub(super) warmup: Interval,
    /// The same in the log's own time.
    pub(super) logged_warmup: Interval,
    /// How long the replay lasts, and how long that was in the log.
    pub(super) length: Interval,
    pub(super) logged_length: Interval,
    /// The `duration` that leaves out the rest of the log.
    pub(super) cutoff: Option<Interval>,
}

impl Pace {
    /// `times` are those of the requests to replay, from the first.
    pub(super) fn of(times: &[Interval], is_whole_log: bool) -> Self {
        let logged_length = times.last().copied().unwrap_or_default();
        let gaps = || times.windows(2).map(|pair| pair[1] - pair[0]);
        let squeezed =
            |count: usize, most: Interval| gaps().take(count).fold(Interval::ZERO, |sum, gap| sum + gap.min(most));

        // A log that is mostly silence would otherwise have its bursts crushed into instants.
        let mut sorted = Vec::from_iter(gaps());
        sorted.sort_unstable();
        let usual = sorted.get(sorted.len() * 95 / 100).map_or(SHORT_GAP, |&gap| (gap * 2).max(SHORT_GAP));
        let is_gappy = logged_length > REPLAY && squeezed(times.len(), usual) * 2 < logged_length;
        let max_gap = is_gappy.then_some(usual);

        let most = max_gap.unwrap_or(Interval::LONGEST);
        let speed = round_up(squeezed(times.len(), most).secs() / REPLAY.secs()).max(1.0);
        let replayed = |count| Interval::from_millis((squeezed(count, most).millis() / speed) as u64);
        let (warmup, length) = (replayed(times.len() / 4), replayed(times.len()));
        let logged_warmup = times.get(times.len() / 4).copied().unwrap_or_default();
        let cutoff = (!is_whole_log && length > warmup).then(|| length - warmup);
        Self { max_gap, speed, warmup, logged_warmup, length, logged_length, cutoff }
    }

    /// How long `logged` lasts in the replay, on average.
    pub(super) fn scaled(&self, logged: Interval) -> Interval {
        if self.speed == 1.0 && self.max_gap.is_none() {
            return logged;
        }
        let millis = logged.millis() * self.length.secs() / self.logged_length.secs();
        Interval::from_millis(round_up(millis).max(1.0) as u64)
    }
}

/// To two digits, and to a whole number.
pub(super) fn round_up(value: f64) -> f64 {
    let step = 10f64.powi((value.max(10.0).log10().floor() as i32) - 1);
    (value / step).ceil() * step
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pace(seconds: impl Iterator<Item = u64>) -> Pace {
        Pace::of(&Vec::from_iter(seconds.map(Interval::from_secs)), true)
    }

    #[test]
    fn a_steady_log_is_only_sped_up_and_its_lifetimes_with_it() {
        let pace = pace(0..=10_000);
        assert_eq!((pace.max_gap, pace.speed, pace.length), (None, 400.0, REPLAY));
        assert_eq!([pace.warmup, pace.scaled(Interval::from_secs(3600))], [6250, 9000].map(Interval::from_millis));
    }

    #[test]
    fn long_silences_are_squeezed_first() {
        let pace = pace((0..600).map(|step| step / 60 * 3600 + step % 60));
        assert_eq!((pace.max_gap, pace.speed), (Some(Interval::from_secs(2)), 25.0));
    }

    #[test]
    fn a_short_log_keeps_its_own_time() {
        for pace in [pace(0..20), pace([0].into_iter()), pace([0; 9].into_iter())] {
            assert_eq!((pace.max_gap, pace.speed, pace.scaled(REPLAY)), (None, 1.0, REPLAY));
        }
    }
}
