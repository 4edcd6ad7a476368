//! One cluster's use of an allocation: which host has which process, and what its clock reads.

use std::sync::Arc;
use std::time::Duration;

use cachetree_node::os;
use cachetree_proto::internal::KillAll;
use cachetree_proto::internal::agent_order::Kind;
use cachetree_proto::{ClockSetting, ProcessId};
use cachetree_scenario::units::Interval;

use super::Allocation;
use super::agents::HostNews;
use super::clock::RemoteClock;

/// A clock is first estimated from this many pings, one right after the other.
const FIRST_PINGS: usize = 32;
const PING_PERIOD: Duration = Duration::from_millis(250);

/// Dropping it ends all node processes.
pub(crate) struct Hosts {
    allocation: Allocation,
    /// By host.
    clocks: Vec<Estimate>,
    /// By process.
    host_of: Vec<usize>,
}

#[derive(Default)]
struct Estimate {
    clock: RemoteClock,
    /// The most that it may have been off since it was first made, in nanoseconds.
    uncertainty: i64,
}

impl Hosts {
    /// Starts to follow the hosts' clocks. `listener` gets their news, until it returns false.
    pub(crate) fn new(
        allocation: &Allocation,
        host_of: Vec<usize>,
        listener: impl FnMut(usize, &HostNews) -> bool + Send + 'static,
    ) -> Self {
        allocation.agents.listen(listener);
        for host in 0..allocation.hosts.len() {
            allocation.agents.order(host, Kind::Ping(os::monotonic()));
        }
        let clocks = allocation.hosts.iter().map(|_| Estimate::default()).collect();
        Self { allocation: allocation.clone(), clocks, host_of }
    }

    /// The first host whose clock is not known yet.
    pub(crate) fn awaited(&self) -> Option<&str> {
        let host = self.clocks.iter().position(|estimate| estimate.clock.samples() < FIRST_PINGS)?;
        Some(&self.allocation.hosts[host].name)
    }

    /// Takes in a pong, and sees to the next ping. Returns the processes whose clocks are to be set again.
    pub(crate) fn take_pong(&mut self, host: usize, sent: i64, theirs: i64, received: i64) -> Vec<ProcessId> {
        let Estimate { clock, uncertainty } = &mut self.clocks[host];
        let now = ClockSetting { zero: received, drift: 0.0 };
        let before = clock.translate(now);
        let error = clock.add(sent, theirs, received);
        *uncertainty = if clock.samples() > FIRST_PINGS { error.max(*uncertainty) } else { error };

        let (agents, is_known) = (Arc::clone(&self.allocation.agents), clock.samples() >= FIRST_PINGS);
        tokio::spawn(async move {
            if is_known {
                tokio::time::sleep(PING_PERIOD).await;
            }
            agents.order(host, Kind::Ping(os::monotonic()));
        });
        if clock.translate(now) == before {
            return Vec::new();
        }
        (0..).zip(&self.host_of).filter(|&(_, &at)| at == host).map(|(process, _)| process).collect()
    }

    /// Sends an order to the agent of `process`.
    pub(crate) fn order(&self, process: ProcessId, kind: Kind) {
        self.allocation.agents.order(self.host_of[process as usize], kind);
    }

    pub(crate) fn name(&self, process: ProcessId) -> &str {
        &self.allocation.hosts[self.host_of[process as usize]].name
    }

    pub(crate) fn translate(&self, process: ProcessId, setting: ClockSetting) -> ClockSetting {
        self.clocks[self.host_of[process as usize]].clock.translate(setting)
    }

    /// How far any two hosts' clocks may have been apart.
    pub(crate) fn clock_uncertainty(&self) -> Interval {
        let mut errors: Vec<_> = self.clocks.iter().map(|estimate| estimate.uncertainty.unsigned_abs()).collect();
        errors.sort_unstable();
        Interval(errors.iter().rev().take(2).sum())
    }
}

impl Drop for Hosts {
    fn drop(&mut self) {
        for host in 0..self.clocks.len() {
            self.allocation.agents.order(host, Kind::KillAll(KillAll {}));
        }
    }
}
