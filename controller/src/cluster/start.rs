//! Bringing processes up. It is all or nothing: an error drops the cluster, and with it all that was started.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

use cachetree_core::{Control, Counters, Time};
use cachetree_node::warden::LONGEST_START;
use cachetree_node::{Clock, os};
use cachetree_proto::internal::{self, Spawn, agent_order};
use cachetree_proto::{Access, Bootstrap, Convert, Order, ProcessId};
use cachetree_scenario::VertexId;
use tokio::sync::mpsc::unbounded_channel;
use tonic::service::Routes;

use super::{Blueprint, Cluster, Fleet, Member, PATIENCE};
use crate::processes::Processes;
use crate::service::{self, Event, News};
use crate::slurm::{HostNews, Hosts};
use crate::{Error, Launch, access, software};

const LOOPBACK: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);
/// The controller holds each process's control stream and standard error.
const FILES_PER_PROCESS: u64 = 2;
const SPARE_FILES: u64 = 64;

impl Cluster {
    /// Starts and wires all processes. They then wait for [`Self::begin`].
    ///
    /// `public` makes the services that the controller offers beside its own.
    pub(crate) async fn start(
        blueprint: Blueprint,
        launch: &Launch,
        public: impl FnOnce(&Access) -> Routes,
    ) -> Result<Self, Error> {
        software::check_trust(&blueprint.tree, launch.is_trusted)?;
        let processes = blueprint.layout.processes();
        let (needed, limit) = (FILES_PER_PROCESS * u64::from(processes) + SPARE_FILES, os::raise_file_limit());
        if needed > limit {
            return Err(Error::TooFewFiles { processes, needed, limit });
        }
        let access =
            launch.allocation.as_ref().map_or_else(access::local, |allocation| Ok(allocation.access.clone()))?;
        let (event_sender, events) = unbounded_channel();
        let ip = launch.allocation.as_ref().map_or(LOOPBACK, |allocation| allocation.own_address);
        let address = service::serve((ip, 0).into(), &access, event_sender.clone(), public(&access))?;
        let fleet = match &launch.allocation {
            None => Fleet::Local(Processes::new(launch.program.clone())?),
            Some(allocation) => {
                let host_of = blueprint.layout.spread(&blueprint.tree, allocation.hosts.len());
                let events = event_sender.clone();
                let listener = move |host, news: &HostNews| events.send(Event::Host(host, news.clone())).is_ok();
                Fleet::Slurm(Hosts::new(allocation, host_of, listener))
            }
        };
        let mut cluster = Self {
            address,
            access,
            clock: Clock::starting_in(Duration::ZERO),
            members: (0..processes).map(|_| Member::default()).collect(),
            fleet,
            events,
            event_sender,
            history: Vec::new(),
            epoch: 0,
            last_fault: Time::START,
            edges: BTreeMap::new(),
            flushes: 0,
            counters: Counters::new(blueprint.tree.vertices.len()),
            server_requests: 0,
            completions: Vec::new(),
            pulls: Vec::new(),
            purged: Vec::new(),
            failed_purges: Vec::new(),
            programs: BTreeMap::new(),
            record: Default::default(),
            copies: Vec::new(),
            blueprint,
        };
        let began = std::time::Instant::now();
        cluster.wait_for_hosts().await?;
        cluster.bring_up(&cluster.all()).await?;
        tracing::info!("{processes} processes are up after {:.2?}", began.elapsed());
        Ok(cluster)
    }

    /// Starts the clock, to read `start` after `lead`, by when all processes should have heard of it.
    pub(crate) fn begin(&mut self, start: Time, lead: Duration) {
        self.clock = Clock::starting_in(lead).advanced(start - Time::START);
        for process in self.all() {
            self.start_clock(process, Vec::new());
        }
    }

    pub(super) fn start_clock(&mut self, process: ProcessId, controls: Vec<(VertexId, Control)>) {
        self.members[process as usize].is_started = true;
        self.order(process, &Order::Start(self.clock_of(process), controls));
    }

    async fn wait_for_hosts(&mut self) -> Result<(), Error> {
        let deadline = tokio::time::Instant::now() + PATIENCE;
        while let Fleet::Slurm(hosts) = &self.fleet
            && let Some(host) = hosts.awaited()
        {
            let late = Error::Slurm(format!("the agent on {host} has not answered for {PATIENCE:?}"));
            tokio::time::timeout_at(deadline, self.watch()).await.map_err(|_| late)??;
        }
        Ok(())
    }

    /// Starts `processes`, each on the addresses that it had before, if any, and joins them to their neighbours.
    pub(super) async fn bring_up(&mut self, processes: &[ProcessId]) -> Result<(), Error> {
        /// Each wave calls the controller before the next starts.
        const AT_ONCE: usize = 64;
        /// Varnish compiles its configuration, and too many at once would each miss its time to start.
        const PROGRAMS_AT_ONCE: usize = 8;
        let mut programs = self.programs.len();
        for wave in processes.chunks(AT_ONCE) {
            wave.iter().try_for_each(|&process| self.spawn_here(process))?;
            // So that Ctrl-C is heard.
            tokio::task::yield_now().await;
        }
        for wave in processes.chunks(AT_ONCE) {
            wave.iter().try_for_each(|&process| self.brief(process))?;
            self.wait_for(wave, |member| member.orders.is_some()).await?;
            for &process in wave {
                let member = &mut self.members[process as usize];
                let first_addresses = || self.blueprint.addresses(process, member.ip.unwrap_or(LOOPBACK));
                let setup = self.blueprint.setup(process, member.addresses.take().unwrap_or_else(first_addresses));
                programs += setup.software.len();
                self.order(process, &Order::Setup(Box::new(setup)));
                self.wait_for_programs(programs.saturating_sub(PROGRAMS_AT_ONCE), process).await?;
            }
        }
        self.wait_for_programs(programs, processes.last().copied().unwrap_or_default()).await?;
        self.wait_for(processes, |member| member.addresses.is_some()).await?;
        self.wire_all(processes);
        self.wait_for(processes, |member| member.is_wired).await
    }

    /// Waits until `count` real programs have started, the `last` of them in that process.
    async fn wait_for_programs(&mut self, count: usize, last: ProcessId) -> Result<(), Error> {
        while self.programs.len() < count {
            let patience = PATIENCE + LONGEST_START;
            let news = tokio::time::timeout(patience, self.watch()).await;
            news.map_err(|_| Error::Silent { name: self.name(last), seconds: patience.as_secs() })??;
        }
        Ok(())
    }

    fn spawn_here(&mut self, process: ProcessId) -> Result<(), Error> {
        let (name, has_software) = (self.name(process), self.blueprint.has_software(process));
        match &mut self.fleet {
            Fleet::Local(processes) => processes.spawn(name, process, has_software),
            Fleet::Slurm(_) => Ok(()),
        }
    }

    /// Has a process call the controller. On another host, its agent first spawns it.
    fn brief(&mut self, process: ProcessId) -> Result<(), Error> {
        let generation = self.members[process as usize].generation;
        let (protocol, controller, access) = (cachetree_proto::protocol(), self.address, self.access.clone());
        let bootstrap: internal::Bootstrap = Bootstrap { protocol, controller, access, process, generation }.to_wire();
        let name = self.name(process);
        let events = self.event_sender.clone();
        let exited = move |last_words| {
            drop(events.send(Event::Node(process, generation, News::Exited { status: None, last_words })))
        };
        match &mut self.fleet {
            Fleet::Local(processes) => processes.brief(process, &bootstrap.to_input(), exited)?,
            Fleet::Slurm(hosts) => hosts.order(
                process,
                agent_order::Kind::Spawn(Spawn { name, process, generation, bootstrap: Some(bootstrap) }),
            ),
        }
        Ok(())
    }
}
