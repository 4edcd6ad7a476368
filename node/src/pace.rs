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

#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// Of the hops that lead out of this process: to another, to clients, or to the user's own server.
    least_delay: Interval,
    /// How many such delays a request takes to cross a hop.
    request_crossings: u64,
}

impl Pace {
    pub(crate) fn new(least_delay: Interval, request_crossings: u64) -> Self {
        Self { least_delay, request_crossings }
    }

    /// Some hop is to get this delay.
    pub(crate) fn allow_for(&mut self, delay: Interval) {
        self.least_delay = self.least_delay.min(delay);
    }

    /// The latest wake-up for an event at `due` that no client sees.
    pub(crate) fn deadline(self, due: Time) -> Time {
        let tick = TICKS.into_iter().find(|&tick| tick * 2 <= self.least_delay);
        tick.and_then(|tick| due.0.checked_next_multiple_of(tick.0)).map_or(due, Time)
    }

    /// The same for the start of a request, which has no effect before it has crossed its first hop.
    pub(crate) fn deadline_of_start(self, at: Time) -> Time {
        self.deadline(at + self.least_delay * self.request_crossings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_event_waits_for_more_than_half_a_delay() {
        for delay in [0, 1, 249_999, 250_000, 1_999_999, 2_000_000, 500_000_000] {
            for due in [0, 1, 124_999, 7_654_321] {
                let deadline = Pace::new(Interval(delay), 1).deadline(Time(due));
                assert!((due..=due + delay / 2).contains(&deadline.0), "{delay} {due}");
            }
        }
        assert_eq!(Pace::new(Interval::from_millis(2), 3).deadline_of_start(Time(1)), Time(7_000_000));
    }
}
