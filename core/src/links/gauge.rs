//! Measuring a path at its present load.

use cachetree_cache::{Head, Notes, Time};
use cachetree_scenario::units::Interval;

/// The delay and the slowest pace along a path.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Gauge {
    pub(crate) delay: Interval,
    /// Nanoseconds per byte.
    pub(crate) pace: f32,
}

impl Gauge {
    /// The way that `head` has come from the nearest cache above, if it is being gauged.
    pub(crate) fn of(head: &Head) -> Option<Self> {
        let [delay, pace] = head.details.as_ref()?.route_notes[..] else { return None };
        Some(Self { delay: Interval(delay), pace: f32::from_bits(pace as u32) })
    }

    pub(crate) fn write(gauge: Option<Self>, head: &mut Head) {
        let notes = |gauge: Self| Notes::from_buf([gauge.delay.0, gauge.pace.to_bits().into()]);
        head.details_mut().route_notes = gauge.map(notes).unwrap_or_default();
    }

    /// This path, and then `next`.
    pub(crate) fn then(self, next: Self) -> Self {
        Self { delay: self.delay + next.delay, pace: self.pace.max(next.pace) }
    }
}

/// The recent share of time that a link was busy.
#[derive(Debug, Default)]
pub(super) struct Load {
    share: f64,
    updated: Time,
}

impl Load {
    const MEMORY: Interval = Interval::from_secs(5);

    pub(super) fn at(&self, now: Time) -> f64 {
        if self.share == 0.0 { 0.0 } else { self.share * (-(now - self.updated).secs() / Self::MEMORY.secs()).exp() }
    }

    pub(super) fn add(&mut self, busy: Interval, now: Time) {
        *self = Self { share: self.at(now) + busy.secs() / Self::MEMORY.secs(), updated: now };
    }
}
