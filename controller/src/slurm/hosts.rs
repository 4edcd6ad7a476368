//! The controller's side of the agents.

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use cachetree_node::os;
use cachetree_proto::internal::Frame;
use cachetree_proto::{AgentOrder, Bootstrap, ClockSetting, ProcessId};
use cachetree_scenario::units::Interval;
use tokio::process::ChildStderr;
use tokio::sync::mpsc::UnboundedSender;

use super::clock::RemoteClock;
use super::{Allocation, Step};
use crate::Error;
use crate::processes::follow;
use crate::service::Event;

/// A clock is first estimated from this many pings, one right after the other.
const FIRST_PINGS: usize = 32;
const PING_PERIOD: Duration = Duration::from_millis(250);

pub(crate) enum HostNews {
    Attached(UnboundedSender<Frame>),
    /// Readings of our clock, the host's, and ours again.
    Pong {
        sent: i64,
        theirs: i64,
        received: i64,
    },
    /// `srun` has ended, with these last words.
    Lost(String),
}

pub(crate) struct Hosts {
    agents: Vec<Agent>,
    /// By process.
    host_of: Vec<usize>,
}

struct Agent {
    name: String,
    orders: Option<UnboundedSender<Frame>>,
    clock: RemoteClock,
    /// The most that its clock may have been off since it was first estimated, in nanoseconds.
    uncertainty: i64,
    step: Step,
}

impl Hosts {
    /// Starts an agent on each host. `bootstrap` tells them where to call.
    pub(crate) fn start(
        allocation: &Allocation,
        host_of: Vec<usize>,
        program: &Path,
        bootstrap: &Bootstrap,
        events: &UnboundedSender<Event>,
    ) -> Result<Self, Error> {
        let mut agents = Vec::new();
        for (index, host) in (0..).zip(&allocation.hosts) {
            let mut step = host.start(program, "agent")?;
            let line = serde_json::json!(Bootstrap { process: index, ..bootstrap.clone() });
            // If srun has failed already, its last words will say more than a broken pipe.
            let _ = step.0.stdin.as_mut().map(|stdin| stdin.write_all(format!("{line}\n").as_bytes()));
            if let Some(stderr) = step.0.stderr.take().map(ChildStderr::from_std).transpose()? {
                let (name, events) = (host.name.clone(), events.clone());
                tokio::spawn(async move {
                    events.send(Event::Host(index, HostNews::Lost(follow(&name, stderr).await))).ok()
                });
            }
            agents.push(Agent {
                name: host.name.clone(),
                orders: None,
                clock: RemoteClock::default(),
                uncertainty: 0,
                step,
            });
        }
        Ok(Self { agents, host_of })
    }

    /// The first host whose clock is not known yet.
    pub(crate) fn awaited(&self) -> Option<&str> {
        self.agents.iter().find(|agent| agent.clock.samples() < FIRST_PINGS).map(|agent| agent.name.as_str())
    }

    /// Returns the processes whose clocks are to be set again.
    pub(crate) fn take(&mut self, host: u32, news: HostNews) -> Result<Vec<ProcessId>, Error> {
        let Some(agent) = self.agents.get_mut(host as usize) else { return Ok(Vec::new()) };
        let mut is_moved = false;
        match news {
            HostNews::Attached(orders) => agent.orders = Some(orders),
            HostNews::Lost(words) => {
                return Err(Error::Slurm(format!("the step on {} ended: {}", agent.name, words.trim())));
            }
            HostNews::Pong { sent, theirs, received } => {
                let now = ClockSetting { zero: received, drift: 0.0 };
                let before = agent.clock.translate(now);
                let error = agent.clock.add(sent, theirs, received);
                agent.uncertainty =
                    if agent.clock.samples() > FIRST_PINGS { agent.uncertainty.max(error) } else { error };
                is_moved = agent.clock.translate(now) != before;
            }
        }
        let (orders, is_known) = (agent.orders.clone(), agent.clock.samples() >= FIRST_PINGS);
        tokio::spawn(async move {
            if is_known {
                tokio::time::sleep(PING_PERIOD).await;
            }
            orders.map(|orders| orders.send(Frame::of(&AgentOrder::Ping(os::monotonic()))).ok())
        });
        let hosted = (0..).zip(&self.host_of).filter(|&(_, &at)| is_moved && at == host as usize);
        Ok(hosted.map(|(process, _)| process).collect())
    }

    /// Sends `order` to the agent of `process`.
    pub(crate) fn order(&self, process: ProcessId, order: &AgentOrder) {
        // An agent that has gone is about to be noticed by the end of its step.
        let _ = self.agent(process).orders.as_ref().map(|orders| orders.send(Frame::of(order)));
    }

    pub(crate) fn name(&self, process: ProcessId) -> &str {
        &self.agent(process).name
    }

    pub(crate) fn translate(&self, process: ProcessId, setting: ClockSetting) -> ClockSetting {
        self.agent(process).clock.translate(setting)
    }

    /// How far any two hosts' clocks may have been apart.
    pub(crate) fn clock_uncertainty(&self) -> Interval {
        let mut errors: Vec<_> = self.agents.iter().map(|agent| agent.uncertainty.unsigned_abs()).collect();
        errors.sort_unstable();
        Interval(errors.iter().rev().take(2).sum())
    }

    fn agent(&self, process: ProcessId) -> &Agent {
        &self.agents[self.host_of[process as usize]]
    }
}

impl Drop for Hosts {
    fn drop(&mut self) {
        // All are told to end before any is waited for.
        self.agents.iter_mut().for_each(|agent| agent.step.0.stdin = None);
    }
}
