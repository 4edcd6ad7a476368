//! Keeps a live cluster: watches its processes, and carries out its timeline and its commands.

use std::collections::{HashMap, VecDeque};
use std::net::SocketAddr;
use std::time::Duration;

use cachetree_core::http::document_key;
use cachetree_core::{Disruption, Scheme, Time, controls};
use cachetree_scenario::spec::Hop;
use cachetree_scenario::{Event, Fault, Invalid, Located, Scenario, Site, Tree};
use http::Uri;
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};

use super::handle::Commands;
use super::{Action, Command, Handle, NodeStatus, Refusal, Reply, Status, metrics};
use crate::cluster::{Blueprint, Cluster};
use crate::{Error, Launch};

pub(super) struct Keeper {
    cluster: Cluster,
    scheme: Scheme,
    metrics: SocketAddr,
    timeline: VecDeque<Event>,
    /// The last one given to a fault.
    epoch: u32,
    /// By site.
    states: Vec<State>,
    /// By id: how to confirm each purge that has yet to be everywhere.
    purges: HashMap<u64, oneshot::Sender<()>>,
    timeout: Duration,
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
        handle: Handle,
    ) -> Result<Self, Error> {
        let mut cluster = Cluster::start(blueprint, launch, Some(handle.clone())).await?;
        cluster.begin(Duration::ZERO);
        cluster.flush(&cluster.all()).await?;
        Ok(Self {
            cluster,
            scheme,
            metrics: metrics::serve(handle).await?,
            timeline: scenario.events.into(),
            epoch: 0,
            states: vec![State::default(); scenario.tree.sites.len()],
            purges: HashMap::new(),
            timeout: scenario.timeout.into(),
        })
    }

    pub(super) fn locator(&self) -> String {
        format!("{}/{}", self.cluster.address, self.cluster.access.secret)
    }

    /// Returns when told to go down.
    pub(super) async fn keep(&mut self, mut commands: Commands) -> Result<(), Error> {
        loop {
            let next = self.timeline.front().map(|event| self.cluster.clock.until(Time::START + event.at));
            tokio::select! {
                news = self.cluster.watch() => news?,
                () = sleep(next.unwrap_or_default()), if next.is_some() => {
                    if let Some(event) = self.timeline.pop_front() {
                        self.apply(&event.fault).await?;
                    }
                }
                Some((command, reply)) = commands.recv() => {
                    if matches!(command, Command::Down) {
                        self.cluster.stop();
                        let _ = reply.send(Ok(None));
                        // The reply needs a moment to leave, before the server goes.
                        sleep(Duration::from_millis(50)).await;
                        return Ok(());
                    }
                    self.obey(command, reply).await?;
                }
            }
            for id in self.cluster.purged.drain(..) {
                if let Some(confirm) = self.purges.remove(&id) {
                    let _ = confirm.send(());
                }
            }
        }
    }

    async fn obey(&mut self, command: Command, reply: oneshot::Sender<Reply>) -> Result<(), Error> {
        let answer = match self.fault_of(command) {
            Err(invalid) => Err(Refusal::Invalid(invalid.message_and_hint())),
            Ok(None) => {
                self.cluster.flush(&self.cluster.all()).await?;
                Ok(Some(Box::new(self.status())))
            }
            Ok(Some(fault @ Fault::Purge(_))) => {
                self.apply(&fault).await?;
                self.reply_when_purged(reply);
                return Ok(());
            }
            Ok(Some(fault)) => self.apply(&fault).await.map(|()| Ok(None))?,
        };
        let _ = reply.send(answer);
        Ok(())
    }

    /// `None` for a command that changes nothing.
    fn fault_of(&self, command: Command) -> Result<Option<Fault>, Invalid> {
        let (name, action) = match command {
            Command::Status | Command::Down => return Ok(None),
            Command::Purge(Some(url)) if target(&url).is_none() => {
                return Err(
                    Invalid::new(format!("`{url}` is no URL or path")).hint("give one like /bytes/1000/a, or `all`")
                );
            }
            Command::Purge(url) => return Ok(Some(Fault::Purge(url.map(Located::nowhere)))),
            Command::Act(name, action) => (name, action),
        };
        let site = self.cluster.blueprint.tree.find(&name)?;
        let State { is_killed, is_paused, is_cut } = self.states[site as usize];
        let (fault, problem) = match action {
            Action::Kill => (Fault::Kill(site), is_killed.then_some("killed already")),
            Action::Restart => (Fault::Restart(site), (!is_killed).then_some("running; kill it first")),
            Action::Pause => (Fault::Pause(site), is_paused.then_some("paused already")),
            Action::Resume => (Fault::Resume(site), (!is_paused).then_some("not paused")),
            Action::Cut => (Fault::Cut(site), is_cut.then_some("cut off already")),
            Action::Heal => (Fault::Heal(site), (!is_cut).then_some("not cut off")),
            Action::Reshape { delay, bandwidth, jitter } => (Fault::Link(site, Hop { delay, bandwidth, jitter }), None),
        };
        problem.map_or(Ok(Some(fault)), |problem| Err(Invalid::new(format!("`{name}` is {problem}"))))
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
            Fault::Cut(site) | Fault::Heal(site) => self.states[site as usize].is_cut = matches!(fault, Fault::Cut(_)),
            Fault::Link(..) | Fault::Purge(_) => {}
        }
        self.epoch += 1;
        let Blueprint { tree, layout, .. } = &self.cluster.blueprint;
        tracing::info!("{}", fault.describe(tree));
        let controls = controls(tree, fault, self.epoch, |url| target(url).map(|target| document_key(&target)));
        let concerned: Vec<_> = controls.iter().map(|&(vertex, _)| layout.process_of(vertex)).collect();
        self.cluster.apply(&Disruption { at: self.cluster.clock.now(), controls }).await?;
        self.cluster.flush(&concerned).await
    }

    /// Other commands go on meanwhile, since one of them may be the heal that the purge waits for.
    fn reply_when_purged(&mut self, reply: oneshot::Sender<Reply>) {
        let (confirm, confirmed) = oneshot::channel();
        self.purges.insert(self.epoch.into(), confirm);
        let confirmed = timeout(self.timeout, confirmed);
        tokio::spawn(async move {
            let late = "the purge has not reached every node within the scenario's `timeout`; a cut link or a pause holds it back, \
                 and it goes on when that ends";
            reply.send(confirmed.await.map(|_| None).map_err(|_| Refusal::Failed(late.to_owned())))
        });
    }

    pub(super) fn status(&self) -> Status {
        let Blueprint { tree, layout, live, .. } = &self.cluster.blueprint;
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
        let gateway = live.as_ref().and_then(|live| live.gateway.as_ref());
        Status {
            scheme: self.scheme.to_string(),
            metrics_url: format!("http://{}/metrics", self.metrics),
            origin_url: gateway.map(|gateway| gateway.base.clone()),
            origin_requests: if gateway.is_some() { self.cluster.server_requests } else { origin.requests },
            origin_bytes: origin.bytes,
            nodes: tree.sites.iter().zip(&self.states).map(node).collect(),
        }
    }
}

/// The path and query of a URL at any leaf, or of a path.
pub(super) fn target(url: &str) -> Option<String> {
    let url: Uri = url.parse().ok()?;
    url.path_and_query().map(ToString::to_string).filter(|target| target.starts_with('/'))
}
