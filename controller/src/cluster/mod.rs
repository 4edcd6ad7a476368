//! A tree of running node processes.

mod faults;
mod paths;
mod start;

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use cachetree_core::{Completion, Control, Counters, Plan};
use cachetree_node::Clock;
use cachetree_proto::internal::Frame;
use cachetree_proto::{Access, Addresses, AgentOrder, Batch, ClockSetting, Live, Notice, Order, ProcessId, RealPath};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Tree, VertexId};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};

use crate::processes::Processes;
use crate::service::{Event, News};
use crate::slurm::Hosts;
use crate::{Error, Layout};

/// How long the controller waits for one process before it calls it silent.
const PATIENCE: Duration = Duration::from_secs(30);

/// What a cluster is started from.
pub(crate) struct Blueprint {
    pub(crate) tree: Tree,
    pub(crate) plan: Plan,
    pub(crate) layout: Layout,
    /// `None` for a run.
    pub(crate) live: Option<Live>,
}

/// Dropping it ends all its processes.
pub(crate) struct Cluster {
    pub(crate) blueprint: Blueprint,
    pub(crate) address: SocketAddr,
    pub(crate) access: Access,
    pub(crate) clock: Clock,
    /// By process.
    pub(crate) members: Vec<Member>,
    fleet: Fleet,
    events: UnboundedReceiver<Event>,
    event_sender: UnboundedSender<Event>,
    /// The lasting faults so far, which a process that is started again must catch up with.
    history: Vec<(VertexId, Control)>,
    /// The number of the last flush.
    flushes: u64,
    pub(crate) counters: Counters,
    /// Those that reached the user's own server. `counters` also has those that were meant for it and did not.
    pub(crate) server_requests: u64,
    /// For the owner to take.
    pub(crate) completions: Vec<Completion>,
    /// The ids of purges that have been everywhere, for the owner to take.
    pub(crate) purged: Vec<u64>,
}

/// Where the processes run.
enum Fleet {
    Local(Processes),
    Slurm(Hosts),
}

/// One process, in its present generation.
#[derive(Default)]
pub(crate) struct Member {
    generation: u32,
    pub(crate) pid: u32,
    orders: Option<UnboundedSender<Frame>>,
    /// Orders that have yet to be sent.
    batch: Batch,
    pub(crate) addresses: Option<Addresses>,
    /// Where it called from.
    ip: Option<IpAddr>,
    is_wired: bool,
    is_started: bool,
    probed: Option<RealPath>,
    /// The number of the last flush that it has answered.
    flushed: u64,
}

impl Cluster {
    /// Adds an order to those that the next [`Self::send`] takes.
    pub(crate) fn queue(&mut self, process: ProcessId, order: &Order) {
        self.members[process as usize].batch.push(order);
    }

    pub(crate) fn send(&mut self, process: ProcessId) {
        let Member { orders, batch, .. } = &mut self.members[process as usize];
        if let Some(orders) = orders.as_ref().filter(|_| !batch.is_empty()) {
            // A process that has died is about to be noticed by its exit.
            let _ = orders.send(batch.take());
        }
    }

    fn order(&mut self, process: ProcessId, order: &Order) {
        self.queue(process, order);
        self.send(process);
    }

    /// Ends the processes on this host at once. Those on others end when the cluster is dropped.
    pub(crate) fn stop(&mut self) {
        if let Fleet::Local(processes) = &mut self.fleet {
            processes.kill_all();
        }
    }

    /// Sends SIGKILL, unless the process has ended already. Says how it ended, if it was on this host.
    fn kill_process(&mut self, process: ProcessId) -> Option<String> {
        match &mut self.fleet {
            Fleet::Local(processes) => return Some(processes.kill(process)),
            Fleet::Slurm(hosts) => hosts.order(process, &AgentOrder::Kill(process)),
        }
        None
    }

    fn clock_of(&self, process: ProcessId) -> ClockSetting {
        match &self.fleet {
            Fleet::Local(_) => self.clock.0,
            Fleet::Slurm(hosts) => hosts.translate(process, self.clock.0),
        }
    }

    /// `None` on one host, whose processes share a clock.
    pub(crate) fn clock_uncertainty(&self) -> Option<Interval> {
        if let Fleet::Slurm(hosts) = &self.fleet { Some(hosts.clock_uncertainty()) } else { None }
    }

    pub(crate) fn all(&self) -> Vec<ProcessId> {
        (0..self.blueprint.layout.processes()).collect()
    }

    fn name(&self, process: ProcessId) -> String {
        self.blueprint.layout.name(&self.blueprint.tree, process)
    }

    /// Waits for one piece of news, and takes it in. Nothing is lost if the future is dropped.
    pub(crate) async fn watch(&mut self) -> Result<(), Error> {
        match (self.events.recv().await, &mut self.fleet) {
            (Some(Event::Node(process, generation, news)), _) => self.take(process, generation, news)?,
            (Some(Event::Host(host, news)), Fleet::Slurm(hosts)) => {
                for process in hosts.take(host, news)? {
                    if self.members[process as usize].is_started {
                        self.order(process, &Order::Clock(self.clock_of(process)));
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn take(&mut self, process: ProcessId, generation: u32, news: News) -> Result<(), Error> {
        let Some(member) = self.members.get_mut(process as usize).filter(|it| it.generation == generation) else {
            return Ok(());
        };
        match news {
            News::Attached { pid, ip, orders } => (member.pid, member.ip, member.orders) = (pid, ip, Some(orders)),
            News::Exited { status, last_words } => {
                let status = status.or_else(|| self.kill_process(process)).unwrap_or_default();
                return Err(Error::Died { name: self.name(process), status, last_words });
            }
            News::Notices(frame) => {
                for notice in frame.items() {
                    match notice? {
                        Notice::Completed(completion) => self.completions.push(completion),
                        Notice::Report(report) => self.counters.add(report),
                        Notice::ServerAsked => self.server_requests += 1,
                        Notice::Purged(id) => self.purged.push(id),
                        Notice::Flushed(number) => member.flushed = number,
                        Notice::Listening(addresses) => member.addresses = Some(addresses),
                        Notice::Wired => member.is_wired = true,
                        Notice::Probed(path) => member.probed = Some(path),
                        Notice::Hello { .. } => {}
                    }
                }
            }
        }
        Ok(())
    }

    /// Waits until each of `processes` is ready.
    async fn wait_for(&mut self, processes: &[ProcessId], is_ready: impl Fn(&Member) -> bool) -> Result<(), Error> {
        for &process in processes {
            let deadline = tokio::time::Instant::now() + PATIENCE;
            while !is_ready(&self.members[process as usize]) {
                let news = tokio::time::timeout_at(deadline, self.watch()).await;
                news.map_err(|_| Error::Silent { name: self.name(process), seconds: PATIENCE.as_secs() })??;
            }
        }
        Ok(())
    }

    /// Brings in all completions and counts of `processes` so far.
    pub(crate) async fn flush(&mut self, processes: &[ProcessId]) -> Result<(), Error> {
        self.flushes += 1;
        let number = self.flushes;
        processes.iter().for_each(|&process| self.order(process, &Order::Flush(number)));
        self.wait_for(processes, |member| member.flushed >= number).await
    }
}
