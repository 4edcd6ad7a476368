//! Keeps a live cluster: watches its processes, and carries out its timeline and its commands.

use std::collections::{HashMap, VecDeque};
use std::net::SocketAddr;
use std::time::Duration;

use cachetree_core::{Disruption, Scheme, Time, controls};
use cachetree_node::Health;
use cachetree_proto::v1::control_server::ControlServer;
use cachetree_proto::v1::{self, NodeStatus, StatusResponse};
use cachetree_scenario::{Event, Fault, Located, Scenario, Site, Tcp, Tree, Uplinks, check_loss};
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};
use tonic::{Code, Status};

use super::command::{Action, Command, Commands, Handle, Reply};
use super::control::{ControlService, refusal};
use super::{metrics, purge};
use crate::cluster::{Blueprint, Cluster};
use crate::{Error, Launch};

pub(super) struct Keeper {
    cluster: Cluster,
    commands: Commands,
    health: Health,
    scheme: Scheme,
    metrics: SocketAddr,
    timeline: VecDeque<Event>,
    /// How many there have been. A purge has its number among them as its id.
    faults: u32,
    /// By site.
    states: Vec<State>,
    /// By id: how to confirm each purge that has yet to be everywhere.
    purges: HashMap<u64, oneshot::Sender<()>>,
    timeout: Duration,
    transport: Option<Tcp>,
}

#[derive(Clone, Copy, Default)]
struct State {
    is_killed: bool,
    is_paused: bool,
    is_cut: bool,
}

impl Keeper {
    pub(super) async fn start(
        blueprint: Blueprint,
        scheme: Scheme,
        scenario: Scenario,
        launch: &Launch,
    ) -> Result<Self, Error> {
        let (handle, commands) = Handle::new();
        let (routes, reporter) = cachetree_proto::standard_services(v1::CONTROL_DESCRIPTORS)?;
        reporter.set_serving::<ControlServer<ControlService>>().await;
        let names: Vec<_> = scenario.tree.sites.iter().map(|site| (site.vertex, site.name.clone())).collect();
        let mut health = Health::new(reporter, names.into_iter(), &[]).await;
        let control = ControlServer::new(ControlService(handle.clone()));
        let mut cluster = Cluster::start(blueprint, launch, |access| routes.add_service(access.guard(control))).await?;
        cluster.begin(Duration::ZERO);
        cluster.flush(&cluster.all()).await?;
        health.start(&[]).await;
        Ok(Self {
            cluster,
            commands,
            health,
            scheme,
            metrics: metrics::serve(handle).await?,
            timeline: scenario.events.into(),
            faults: 0,
            states: vec![State::default(); scenario.tree.sites.len()],
            purges: HashMap::new(),
            timeout: scenario.timeout.into(),
            transport: *scenario.transport,
        })
    }

    pub(super) fn locator(&self) -> String {
        format!("{}/{}", self.cluster.address, self.cluster.access.secret)
    }

    /// Returns when told to go down.
    pub(super) async fn keep(&mut self) -> Result<(), Error> {
        loop {
            let next = self.timeline.front().map(|event| self.cluster.clock.until(Time::START + event.at));
            tokio::select! {
                           news = self.cluster.watch() => news?,
                           () = sleep(next.unwrap_or_default()), if next.is_some() => {
                               if let Some(event) = self.timeline.pop_front() {
                                   self.apply(&event.fault).await?;
                               }
                           }
                           Some(command) = self.commands.recv() => match command {
                               Command::Status(reply) => {
                                   self.cluster.flush(&self.cluster.all()).await?;
                                   let _ = reply.send(Ok(self.status()));
                               }
                               Command::Act(name, action, reply) => match self.fault_of(&name, action) {
                                   Ok(fault) => {
            self.apply(&fault).await?;
            let _ = reply.send(Ok(()));
            }
                                   Err(refusal) => drop(reply.send(Err(refusal))),
                               },
                               Command::Purge(url, reply) => self.purge(url, reply).await?,
                               Command::Down(reply) => {
                                   self.cluster.stop();
                                   let _ = reply.send(Ok(()));
                                   // The reply needs a moment to leave, before the server goes.
                                   sleep(Duration::from_millis(50)).await;
                                   return Ok(());
                               }
                           },
                       }
            for id in self.cluster.purged.drain(..) {
                if let Some(confirm) = self.purges.remove(&id) {
                    let _ = confirm.send(());
                }
            }
        }
    }

    fn fault_of(&self, name: &str, action: Action) -> Result<Fault, Status> {
        let site = self.cluster.blueprint.tree.find(name);
        let site = site.map_err(|unknown| refusal(Code::NotFound, unknown.message_and_hint()))?;
        let State { is_killed, is_paused, is_cut } = self.states[site as usize];
        let (fault, problem) = match action {
            Action::Kill => (Fault::Kill(site), is_killed.then_some("killed already")),
            Action::Restart => (Fault::Restart(site), (!is_killed).then_some("running; kill it first")),
            Action::Pause => (Fault::Pause(site), is_paused.then_some("paused already")),
            Action::Resume => (Fault::Resume(site), (!is_paused).then_some("not paused")),
            Action::Cut => (Fault::Cut(Uplinks::all(site)), is_cut.then_some("cut off already")),
            Action::Heal => (Fault::Heal(Uplinks::all(site)), (!is_cut).then_some("not cut off")),
            Action::Reshape(hop) => {
                if let Some(loss) = hop.loss {
                    check_loss(*loss, self.transport)
                        .map_err(|invalid| refusal(Code::InvalidArgument, invalid.message_and_hint()))?;
                }
                (Fault::Link(Uplinks::all(site), hop), None)
            }
        };
        problem.map_or(Ok(fault), |problem| Err(refusal(Code::FailedPrecondition, format!("`{name}` is {problem}"))))
    }

    /// Returns once the processes concerned have applied `fault`.
    async fn apply(&mut self, fault: &Fault) -> Result<(), Error> {
        match *fault {
            Fault::Kill(site) | Fault::Restart(site) => {
                self.states[site as usize].is_killed = matches!(fault, Fault::Kill(_))
            }
            Fault::Pause(site) | Fault::Resume(site) => {
                self.states[site as usize].is_paused = matches!(fault, Fault::Pause(_))
            }
            Fault::Cut(Uplinks { site, .. }) | Fault::Heal(Uplinks { site, .. }) => {
                self.states[site as usize].is_cut = matches!(fault, Fault::Cut(_))
            }
            Fault::KillOrigin | Fault::RestartOrigin | Fault::Link(..) | Fault::Purge(_) => {}
        }
        self.faults += 1;
        let Blueprint { tree, layout, .. } = &self.cluster.blueprint;
        let gateway = self.cluster.blueprint.gateway();
        tracing::info!("{}", fault.describe(tree));
        let controls = controls(tree, fault, self.faults, |url| purge::key(gateway, url).ok());
        let concerned: Vec<_> = controls.iter().map(|&(vertex, _)| layout.process_of(vertex)).collect();
        for (vertex, control) in &controls {
            self.health.follow(*vertex, control).await;
        }
        self.cluster.apply(&Disruption { at: self.cluster.clock.now(), controls }).await?;
        self.cluster.flush(&concerned).await
    }

    /// Other commands go on meanwhile, since one of them may be the heal that the purge waits for.
    async fn purge(&mut self, url: Option<String>, reply: Reply<()>) -> Result<(), Error> {
        if let Some(url) = &url
            && let Err(invalid) = purge::key(self.cluster.blueprint.gateway(), url)
        {
            let _ = reply.send(Err(refusal(Code::InvalidArgument, invalid.message_and_hint())));
            return Ok(());
        }
        self.apply(&Fault::Purge(url.map(Located::nowhere))).await?;
        let (confirm, confirmed) = oneshot::channel();
        self.purges.insert(self.faults.into(), confirm);
        let confirmed = timeout(self.timeout, confirmed);
        tokio::spawn(async move {
            let late = "the purge has not reached every node within the scenario's `timeout`; a cut link or a pause holds it back, \
                 and it goes on when that ends";
            reply.send(confirmed.await.map(drop).map_err(|_| Status::deadline_exceeded(late)))
        });
        Ok(())
    }

    pub(super) fn status(&self) -> StatusResponse {
        let Blueprint { tree, layout, .. } = &self.cluster.blueprint;
        let node = |(site, state): (&Site, &State)| {
            let member = &self.cluster.members[layout.process_of(site.vertex) as usize];
            let (addresses, counted) =
                (member.addresses.as_ref(), &self.cluster.counters.vertices[site.vertex as usize]);
            NodeStatus {
                name: site.name.clone(),
                tier: tree.tiers[site.tier].name.clone(),
                url: addresses.and_then(|it| it.http.get(&site.vertex)).map(|address| format!("http://{address}")),
                grpc: addresses.map(|it| it.grpc.to_string()).unwrap_or_default(),
                pid: member.pid,
                has_cache: self.scheme.stores_at(site),
                is_killed: state.is_killed,
                is_paused: state.is_paused,
                is_cut: state.is_cut,
                requests: counted.cache.requests,
                hits: counted.cache.hits,
                peer_hits: counted.cache.peer_hits,
                evictions: counted.cache.evictions,
                stored_objects: counted.holdings.objects,
                stored_bytes: counted.holdings.bytes,
                uplink_bytes: counted.down.body_bytes + counted.up.body_bytes,
                client_requests: counted.clients.requests,
                client_errors: counted.clients.errors,
                client_seconds: counted.clients.total_s,
            }
        };
        let origin = self.cluster.counters.vertices[Tree::ORIGIN as usize].cache;
        let gateway = self.cluster.blueprint.gateway();
        StatusResponse {
            scheme: self.scheme.to_string(),
            metrics_url: format!("http://{}/metrics", self.metrics),
            origin_url: gateway.map(|gateway| gateway.base.clone()),
            origin_requests: if gateway.is_some() { self.cluster.server_requests } else { origin.requests },
            origin_bytes: origin.bytes,
            nodes: tree.sites.iter().zip(&self.states).map(node).collect(),
        }
    }
}
