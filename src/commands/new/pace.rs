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

    /// The lifetime under which copies expire as often in the replay as they do under `logged` in the log.
    ///
    /// `documents` are those of the requests at `times`, numbered from zero.
    pub(super) fn lifetime(&self, logged: Interval, times: &[Interval], documents: &[u32]) -> Interval {
        let rounded =
            |lifetime: Interval| Interval::from_millis(round_up(lifetime.millis() / self.speed).max(1.0) as u64);
        let Some(max_gap) = self.max_gap else { return if self.speed == 1.0 { logged } else { rounded(logged) } };
        // No one lifetime keeps every expiry where gaps are squeezed, so this keeps their number.
        let mut squeezed = vec![Interval::ZERO; times.len()];
        for index in 1..times.len() {
            squeezed[index] = squeezed[index - 1] + max_gap.min(times[index] - times[index - 1]);
        }
        let wanted = fetches(times, documents, logged);
        let (mut shorter, mut longer) = (Interval::ZERO, logged);
        while longer - shorter > Interval(longer.0 / 100).max(Interval::from_millis(1)) {
            let middle = Interval(shorter.0.midpoint(longer.0));
            if fetches(&squeezed, documents, middle) >= wanted { shorter = middle } else { longer = middle }
        }
        // Rounded up, it could outlast what was found.
        Interval::from_millis(round_down(shorter.millis() / self.speed).max(1.0) as u64)
    }
}

/// How many of the requests an unlimited cache would pass on.
fn fetches(times: &[Interval], documents: &[u32], lifetime: Interval) -> usize {
    let mut expiries = vec![Interval::ZERO; documents.iter().max().map_or(0, |&last| last as usize + 1)];
    let mut count = 0;
    for (&time, &document) in times.iter().zip(documents) {
        if expiries[document as usize] <= time {
            (expiries[document as usize], count) = (time + lifetime, count + 1);
        }
    }
    count
}

/// To two digits, and to a whole number.
pub(super) fn round_up(value: f64) -> f64 {
    (value / second_digit(value)).ceil() * second_digit(value)
}

fn round_down(value: f64) -> f64 {
    (value / second_digit(value)).floor() * second_digit(value)
}

fn second_digit(value: f64) -> f64 {
    10f64.powi((value.max(10.0).log10().floor() as i32) - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: Interval = Interval::from_secs(3600);

    fn pace(seconds: impl Iterator<Item = u64>) -> Pace {
        Pace::of(&Vec::from_iter(seconds.map(Interval::from_secs)), true)
    }

    #[test]
    fn a_steady_log_is_only_sped_up_and_its_lifetimes_with_it() {
        let pace = pace(0..=10_000);
        assert_eq!((pace.max_gap, pace.speed, pace.length), (None, 400.0, REPLAY));
        assert_eq!([pace.warmup, pace.lifetime(HOUR, &[], &[])], [6250, 9000].map(Interval::from_millis));
    }

    #[test]
    fn long_silences_are_squeezed_first() {
        let pace = pace((0..600).map(|step| step / 60 * 3600 + step % 60));
        assert_eq!((pace.max_gap, pace.speed), (Some(Interval::from_secs(2)), 25.0));
    }

    #[test]
    fn squeezed_silences_do_not_shorten_the_lifetime_within_a_burst() {
        // Two bursts of 1,000 s a day apart, and one burst after a stray line of years before.
        let days = (0..2000).map(|step| step / 1000 * 86_400 + step % 1000);
        let stray = [0].into_iter().chain(700_000_000..700_002_000);
        for (seconds, burst) in [(Vec::from_iter(days), 12.0), (Vec::from_iter(stray), 24.0)] {
            let times = Vec::from_iter(seconds.into_iter().map(Interval::from_secs));
            let documents = Vec::from_iter((0..times.len() as u32).map(|step| step % 50));
            assert!(Pace::of(&times, true).lifetime(HOUR, &times, &documents).secs() >= burst);
        }
    }

    #[test]
    fn a_short_log_keeps_its_own_time() {
        for pace in [pace(0..20), pace([0].into_iter()), pace([0; 9].into_iter())] {
            assert_eq!((pace.max_gap, pace.speed, pace.lifetime(REPLAY, &[], &[])), (None, 1.0, REPLAY));
        }
    }
}
