//! Bringing processes up. It is all or nothing: an error drops the cluster, and with it all that was started.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use cachetree_core::{Control, Counters};
use cachetree_node::{Clock, os};
use cachetree_proto::{Access, Addresses, AgentOrder, Bootstrap, Certificate, Order, ProcessId, Setup};
use cachetree_scenario::VertexId;
use tokio::sync::mpsc::unbounded_channel;

use super::{Blueprint, Cluster, Fleet, Member};
use crate::live::Handle;
use crate::processes::Processes;
use crate::service::{self, Event, News};
use crate::slurm::Hosts;
use crate::{Error, Launch};

const LOOPBACK: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);
/// The controller holds each process's control stream and standard error.
const FILES_PER_PROCESS: u64 = 2;
const SPARE_FILES: u64 = 64;

impl Cluster {
    /// Starts and wires all processes. They then wait for [`Self::begin`].
    pub(crate) async fn start(blueprint: Blueprint, launch: &Launch, commands: Option<Handle>) -> Result<Self, Error> {
        let processes = blueprint.layout.processes();
        let (needed, limit) = (FILES_PER_PROCESS * u64::from(processes) + SPARE_FILES, os::raise_file_limit());
        if needed > limit {
            return Err(Error::TooFewFiles { processes, needed, limit });
        }
        let access = Access { secret: secret()?, tls: launch.allocation.as_ref().map(|_| certificate()).transpose()? };
        let (event_sender, events) = unbounded_channel();
        let ip = launch.allocation.as_ref().map_or(LOOPBACK, |allocation| allocation.own_address);
        let address = service::serve((ip, 0).into(), &access, event_sender.clone(), commands)?;
        let fleet = match &launch.allocation {
            None => Fleet::Local(Processes::new(launch.program.clone())?),
            Some(allocation) => {
                let host_of = blueprint.layout.spread(&blueprint.tree, allocation.hosts.len());
                let program = launch.program.clone().map_or_else(std::env::current_exe, Ok)?;
                let bootstrap = bootstrap(address, &access, 0, 0);
                Fleet::Slurm(Hosts::start(allocation, host_of, &program, &bootstrap, &event_sender)?)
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
            flushes: 0,
            counters: Counters::new(blueprint.tree.vertices.len()),
            server_requests: 0,
            completions: Vec::new(),
            purged: Vec::new(),
            blueprint,
        };
        let began = std::time::Instant::now();
        cluster.wait_for_hosts().await?;
        cluster.bring_up(&cluster.all()).await?;
        tracing::info!("{processes} processes are up after {:.2?}", began.elapsed());
        Ok(cluster)
    }

    /// Starts the run's clock after `lead`, by when all processes should have heard of it.
    pub(crate) fn begin(&mut self, lead: Duration) {
        self.clock = Clock::starting_in(lead);
        for process in self.all() {
            self.start_clock(process, Vec::new());
        }
    }

    pub(super) fn start_clock(&mut self, process: ProcessId, controls: Vec<(VertexId, Control)>) {
        self.members[process as usize].is_started = true;
        self.order(process, &Order::Start(self.clock_of(process), controls));
    }

    async fn wait_for_hosts(&mut self) -> Result<(), Error> {
        /// A busy Slurm can take a while to start a step.
        const PATIENCE: Duration = Duration::from_secs(120);
        let deadline = tokio::time::Instant::now() + PATIENCE;
        while let Fleet::Slurm(hosts) = &self.fleet
            && let Some(host) = hosts.awaited()
        {
            let late = Error::Slurm(format!("the step on {host} has not called {} within {PATIENCE:?}", self.address));
            tokio::time::timeout_at(deadline, self.watch()).await.map_err(|_| late)??;
        }
        Ok(())
    }

    /// Starts `processes`, each on the addresses that it had before, if any, and joins them to their neighbours.
    pub(super) async fn bring_up(&mut self, processes: &[ProcessId]) -> Result<(), Error> {
        /// No more start at once than a listener's backlog holds.
        const AT_ONCE: usize = 64;
        for wave in processes.chunks(AT_ONCE) {
            wave.iter().try_for_each(|&process| self.spawn(process))?;
            self.wait_for(wave, |member| member.orders.is_some()).await?;
            for &process in wave {
                let setup = self.setup(process);
                self.order(process, &Order::Setup(Box::new(setup)));
            }
        }
        self.wait_for(processes, |member| member.addresses.is_some()).await?;
        for &process in processes {
            let neighbours = self.blueprint.layout.neighbours(&self.blueprint.tree, process);
            let above: BTreeSet<_> =
                neighbours.into_iter().map(|(_, other)| other).filter(|&it| it < process).collect();
            let address = |other: ProcessId| Some((other, self.members[other as usize].addresses.as_ref()?.grpc));
            self.order(process, &Order::Wire(above.into_iter().filter_map(address).collect()));
        }
        self.wait_for(processes, |member| member.is_wired).await
    }

    fn spawn(&mut self, process: ProcessId) -> Result<(), Error> {
        let generation = self.members[process as usize].generation;
        let (name, bootstrap) = (self.name(process), bootstrap(self.address, &self.access, process, generation));
        let events = self.event_sender.clone();
        let exited = move |last_words| {
            drop(events.send(Event::Node(process, generation, News::Exited { status: None, last_words })))
        };
        match &mut self.fleet {
            Fleet::Local(processes) => processes.spawn(name, &bootstrap, exited)?,
            Fleet::Slurm(hosts) => hosts.order(process, &AgentOrder::Spawn(name, Box::new(bootstrap))),
        }
        Ok(())
    }

    fn setup(&mut self, process: ProcessId) -> Setup {
        let Blueprint { tree, plan, layout, live } = &self.blueprint;
        let hosted = layout.hosted_by(process).iter().copied();
        let is_served =
            |&vertex: &VertexId| live.is_some() && tree.vertex(vertex).site.is_some_and(|it| tree.site(it).is_leaf);
        let ip = self.members[process as usize].ip.unwrap_or(LOOPBACK);
        let anywhere = || Addresses {
            grpc: (ip, 0).into(),
            http: hosted.clone().filter(is_served).map(|leaf| (leaf, (LOOPBACK, 0).into())).collect(),
        };
        Setup {
            rules: plan.rules.clone(),
            addresses: self.members[process as usize].addresses.take().unwrap_or_else(anywhere),
            vertices: hosted.map(|vertex| plan.vertices[vertex as usize].clone()).collect(),
            neighbours: layout.neighbours(tree, process),
            live: live.clone(),
        }
    }
}

fn bootstrap(controller: SocketAddr, access: &Access, process: ProcessId, generation: u32) -> Bootstrap {
    Bootstrap { protocol: cachetree_proto::protocol(), controller, access: access.clone(), process, generation }
}

/// It lives only in the memory of the run's processes, and they trust no other.
fn certificate() -> Result<Certificate, Error> {
    let made = rcgen::generate_simple_self_signed([Certificate::NAME.to_owned()])?;
    Ok(Certificate { pem: made.cert.pem(), key: made.signing_key.serialize_pem() })
}

fn secret() -> Result<String, Error> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(Error::Secret)?;
    Ok(bytes.iter().fold(String::new(), |mut text, byte| {
        let _ = write!(text, "{byte:02x}");
        text
    }))
}
