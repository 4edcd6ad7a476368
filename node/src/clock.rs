//! The run's time, from the wall clock.

use std::time::Duration;

use cachetree_core::Time;
use cachetree_proto::ClockSetting;

use crate::os;

#[derive(Clone, Copy, Debug)]
pub struct Clock(pub ClockSetting);

impl Clock {
    /// A clock whose run starts after `lead`.
    pub fn starting_in(lead: Duration) -> Self {
        Self(ClockSetting { zero: os::monotonic() + lead.as_nanos() as i64 })
    }

    /// `None` before the start.
    #[inline]
    pub fn read(self) -> Option<Time> {
        u64::try_from(os::monotonic() - self.0.zero).ok().map(Time)
    }

    #[inline]
    pub fn now(self) -> Time {
        self.read().unwrap_or(Time::START)
    }

    /// What the monotonic clock will read at `time`.
    pub(crate) fn reading_at(self, time: Time) -> i64 {
        self.0.zero.saturating_add_unsigned(time.0)
    }

    pub fn until(self, time: Time) -> Duration {
        Duration::from_nanos(self.reading_at(time).saturating_sub(os::monotonic()).max(0) as u64)
    }
}
