//! Bringing processes up. It is all or nothing: an error drops the cluster, and with it all that was started.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use cachetree_core::Counters;
use cachetree_node::{Clock, os};
use cachetree_proto::{Access, Addresses, Bootstrap, Order, ProcessId, Setup};
use tokio::sync::mpsc::unbounded_channel;

use super::{Blueprint, Cluster, Member};
use crate::live::Handle;
use crate::processes::Processes;
use crate::service::{self, Event, News};
use crate::{Error, Launch};

const ANY_LOOPBACK_PORT: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 0);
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
        let access = Access { secret: secret()?, tls: None };
        let (event_sender, events) = unbounded_channel();
        let mut cluster = Self {
            address: service::serve(ANY_LOOPBACK_PORT, &access, event_sender.clone(), commands)?,
            access,
            clock: Clock::starting_in(Duration::ZERO),
            members: (0..processes).map(|_| Member::default()).collect(),
            processes: Processes::new(launch.program.clone())?,
            events,
            event_sender,
            history: Vec::new(),
            flushes: 0,
            counters: Counters::new(blueprint.tree.vertices.len()),
            completions: Vec::new(),
            purged: Vec::new(),
            blueprint,
        };
        let began = std::time::Instant::now();
        cluster.bring_up(&cluster.all()).await?;
        tracing::info!("{processes} processes are up after {:.2?}", began.elapsed());
        Ok(cluster)
    }

    /// Starts the run's clock after `lead`, by when all processes should have heard of it.
    pub(crate) fn begin(&mut self, lead: Duration) {
        self.clock = Clock::starting_in(lead);
        for process in self.all() {
            self.order(process, &Order::Start(self.clock.0, Vec::new()));
        }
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
        let (protocol, access) = (cachetree_proto::protocol(), self.access.clone());
        let bootstrap = Bootstrap { protocol, controller: self.address, access, process, generation };
        let events = self.event_sender.clone();
        let exited = move |last_words| drop(events.send(Event { process, generation, news: News::Exited(last_words) }));
        self.processes.spawn(self.name(process), &bootstrap, exited)
    }

    fn setup(&mut self, process: ProcessId) -> Setup {
        let Blueprint { tree, plan, layout, live } = &self.blueprint;
        let hosted = layout.hosted_by(process).iter().copied();
        let is_served =
            |&vertex: &u32| live.is_some() && tree.vertex(vertex).site.is_some_and(|it| tree.site(it).is_leaf);
        let anywhere = || Addresses {
            grpc: ANY_LOOPBACK_PORT,
            http: hosted.clone().filter(is_served).map(|leaf| (leaf, ANY_LOOPBACK_PORT)).collect(),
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

fn secret() -> Result<String, Error> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(Error::Secret)?;
    Ok(bytes.iter().fold(String::new(), |mut text, byte| {
        let _ = write!(text, "{byte:02x}");
        text
    }))
}
