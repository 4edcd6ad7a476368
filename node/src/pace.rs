//! When the driver wakes.
//!
//! A wake-up costs far more than an event. Only clients read the clock; any other event may be handled a little late
//! without a trace, as long as what it sends still arrives before it is due. So those events wait for the next tick of
//! a grid that all processes share, and take at most half of the shortest delay from the margin.

use cachetree_core::Time;
use cachetree_scenario::units::Interval;

/// Each is twice the next, so that the grids of all processes meet.
const TICKS: [Interval; 5] =
    [Interval(2_000_000), Interval(1_000_000), Interval(500_000), Interval(250_000), Interval(125_000)];

/// A frame this large is part of a long transfer, which socket buffers could not hold through a nap.
const BULK_BYTES: usize = 60_000;

pub(crate) struct Pace {
    /// Of the hops that lead out of this process: to another, to clients, or to the user's own server.
    least_delay: Interval,
    /// How many such delays a request takes to cross a hop.
    request_crossings: u64,
    /// Real clients' requests are stamped when they are read, so they must be read at once.
    is_live: bool,
    /// When the last three small frames came, oldest first.
    arrivals: [Option<Time>; 3],
}

impl Pace {
    pub(crate) fn new(least_delay: Interval, request_crossings: u64, is_live: bool) -> Self {
        Self { least_delay, request_crossings, is_live, arrivals: [None; 3] }
    }

    /// Some hop is to get this delay.
    pub(crate) fn allow_for(&mut self, delay: Interval) {
        self.least_delay = self.least_delay.min(delay);
    }

    pub(crate) fn note_frame(&mut self, bytes: usize, now: Time) {
        self.arrivals = if bytes < BULK_BYTES { [self.arrivals[1], self.arrivals[2], Some(now)] } else { [None; 3] };
    }

    fn tick(&self) -> Option<Interval> {
        TICKS.into_iter().find(|&tick| tick * 2 <= self.least_delay)
    }

    /// The latest wake-up for an event at `due` that no client sees.
    pub(crate) fn deadline(&self, due: Time) -> Time {
        self.tick().and_then(|tick| due.0.checked_next_multiple_of(tick.0)).map_or(due, Time)
    }

    /// The same for the start of a request, which has no effect before it has crossed its first hop.
    pub(crate) fn deadline_of_start(&self, at: Time) -> Time {
        self.deadline(at + self.least_delay * self.request_crossings)
    }

    /// Whether frames come often, and none that comes from now on can have its deadline before `wake`.
    pub(crate) fn allows_nap(&self, now: Time, wake: Time) -> bool {
        self.lookahead(now).is_some_and(|(horizon, is_busy)| is_busy && wake <= horizon)
    }

    /// A frame has just come from a process's only neighbour, with all that is due by the returned time. A quiet process
    /// handles that at once instead of waking again, as far as no client sees it.
    pub(crate) fn horizon(&self, now: Time) -> Option<Time> {
        self.lookahead(now).and_then(|(horizon, is_busy)| (!is_busy).then_some(horizon))
    }

    /// The first deadline that a frame sent from now on can have, and whether frames come often.
    fn lookahead(&self, now: Time) -> Option<(Time, bool)> {
        let tick = self.tick().filter(|_| !self.is_live)?;
        Some((self.deadline(now + tick), self.arrivals[0].is_some_and(|oldest| now - oldest <= tick * 8)))
    }

    /// Whether frames that are due before now may have come since the last wake-up.
    pub(crate) fn has_overslept(&self, wake: Time, now: Time) -> bool {
        self.tick().is_some_and(|tick| now - wake > tick)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_event_waits_for_more_than_half_a_delay() {
        for delay in [0, 1, 249_999, 250_000, 1_999_999, 2_000_000, 500_000_000] {
            for due in [0, 1, 124_999, 7_654_321] {
                let deadline = Pace::new(Interval(delay), 1, false).deadline(Time(due));
                assert!((due..=due + delay / 2).contains(&deadline.0), "{delay} {due}");
            }
        }
        assert_eq!(Pace::new(Interval::from_millis(2), 3, false).deadline_of_start(Time(1)), Time(7_000_000));
    }

    #[test]
    fn only_a_busy_process_naps_and_only_briefly() {
        let (mut pace, now) = (Pace::new(Interval::from_millis(2), 3, false), Time(10_200_000));
        assert!(!pace.allows_nap(now, Time(11_000_000)));
        (0..3).for_each(|_| pace.note_frame(100, now));
        assert!(pace.allows_nap(now, Time(12_000_000)) && !pace.allows_nap(now, Time(12_000_001)));
        assert_eq!(pace.horizon(now), None);
        pace.note_frame(64_000, now);
        assert!(!pace.allows_nap(now, Time(11_000_000)));
    }
}
