//! All that only Linux offers, each with a fallback for other Unix systems.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use rustix::time::{ClockId, clock_gettime};

pub(crate) use self::system::die_with_parent;
pub use self::system::{Alarm, available_memory};

/// Nanoseconds on the monotonic clock, which all processes of a host share.
#[inline]
pub fn monotonic() -> i64 {
    let reading = clock_gettime(ClockId::Monotonic);
    reading.tv_sec * 1_000_000_000 + reading.tv_nsec
}

/// Raises the soft limit on open files as far as it goes, for this process and those it starts. Returns the limit.
pub fn raise_file_limit() -> u64 {
    /// macOS refuses an unlimited soft limit.
    const PLENTY: u64 = 1 << 20;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let (current, wanted) = (current.unwrap_or(u64::MAX), maximum.unwrap_or(PLENTY));
    let is_raised = wanted > current && setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum }).is_ok();
    if is_raised { wanted } else { current }
}

#[cfg(target_os = "linux")]
mod system {
    use std::os::fd::OwnedFd;
    use std::path::Path;
    use std::task::{Context, Poll};
    use std::{fs, io};

    use rustix::process::{Signal, set_parent_process_death_signal};
    use rustix::time::{self, Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec};
    use tokio::io::Interest;
    use tokio::io::unix::AsyncFd;

    /// Ends even a frozen node with its parent. Any other ends anyway, when its control stream does.
    pub(crate) fn die_with_parent() {
        let _ = set_parent_process_death_signal(Some(Signal::KILL));
    }

    /// Bytes that can be taken without swapping, and within the limits of this process's control groups.
    pub fn available_memory() -> Option<u64> {
        let field = |path: &Path, name: &str| -> Option<u64> {
            let text = fs::read_to_string(path).ok()?;
            text.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
        };
        let free = field(Path::new("/proc/meminfo"), "MemAvailable:")? * 1024;
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        // Versions 2 and 1 of control groups: the process's line, the mount, the limit's file, and the memory in use.
        let versions =
            [("0::/", "", "memory.max", "anon "), (":memory:/", "memory", "memory.limit_in_bytes", "total_rss ")];
        let least_room = |(marker, mount, limit, used)| {
            let own = groups.lines().find_map(|line| Some(line.split_once::<&str>(marker)?.1)).unwrap_or("");
            let room = |group: &Path| {
                Some(
                    field(&group.join(limit), "")?.saturating_sub(field(&group.join("memory.stat"), used).unwrap_or(0)),
                )
            };
            Path::new("/sys/fs/cgroup").join(mount).join(own).ancestors().filter_map(room).min()
        };
        versions.into_iter().filter_map(least_room).chain([free]).min()
    }

    /// A `timerfd`, since tokio's own timers round up to a millisecond.
    pub struct Alarm(AsyncFd<OwnedFd>);

    impl Alarm {
        #[allow(
            deprecated,
            reason = "it is unsound only for a descriptor that may change or close, unlike an owned one"
        )]
        pub fn new() -> io::Result<Self> {
            let timer =
                time::timerfd_create(TimerfdClockId::Monotonic, TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC)?;
            Ok(Self(AsyncFd::with_interest(timer, Interest::READABLE)?))
        }

        /// Rings once, at this reading of [`monotonic`](super::monotonic), and not at any that was set before.
        pub fn set(&mut self, reading: i64) -> io::Result<()> {
            let reading = reading.max(1);
            let it_value = Timespec { tv_sec: reading / 1_000_000_000, tv_nsec: reading % 1_000_000_000 };
            let once = Itimerspec { it_interval: Timespec::default(), it_value };
            Ok(time::timerfd_settime(self.0.get_ref(), TimerfdTimerFlags::ABSTIME, &once).map(drop)?)
        }

        /// Setting the timer again clears it, so it need not be read.
        pub fn poll(&mut self, cx: &mut Context<'_>) -> Poll<()> {
            self.0.poll_read_ready(cx).map(|ready| ready.into_iter().for_each(|mut ready| ready.clear_ready()))
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::io;
    use std::pin::Pin;
    use std::task::{Context, Poll};
    use std::time::Duration;

    pub(crate) fn die_with_parent() {}

    /// Not known here, so no run is refused for its size.
    pub fn available_memory() -> Option<u64> {
        None
    }

    /// Up to a millisecond late, which shows as lag.
    pub struct Alarm(Option<Pin<Box<tokio::time::Sleep>>>);

    impl Alarm {
        pub fn new() -> io::Result<Self> {
            Ok(Self(None))
        }

        pub fn set(&mut self, reading: i64) -> io::Result<()> {
            let left = Duration::from_nanos((reading - super::monotonic()).max(0) as u64);
            self.0 = Some(Box::pin(tokio::time::sleep(left)));
            Ok(())
        }

        pub fn poll(&mut self, cx: &mut Context<'_>) -> Poll<()> {
            self.0.as_mut().map_or(Poll::Pending, |sleep| sleep.as_mut().poll(cx)).map(|()| self.0 = None)
        }
    }
}
