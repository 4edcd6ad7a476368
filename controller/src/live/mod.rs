//! A cluster that stays up for real clients, and takes commands.

mod command;
mod handle;
mod keeper;
mod metrics;
mod origin;
mod status;

use std::thread::{self, JoinHandle};

use cachetree_core::{Plan, Scheme};
use cachetree_proto::Live;
use cachetree_scenario::spec::{Payload, Timing};
use cachetree_scenario::{Fault, Invalid, Scenario};
use tokio::sync::oneshot;

pub use self::command::{Action, Command, Refusal, Reply};
pub use self::handle::{Handle, call};
use self::keeper::Keeper;
pub use self::status::{NodeStatus, Status};
use crate::cluster::Blueprint;
use crate::{Error, Launch, Layout};

/// A live cluster, kept by a thread of its own. Dropping it ends all its processes.
#[derive(Debug)]
pub struct LiveCluster {
    pub handle: Handle,
    /// As it was at the start.
    pub status: Status,
    /// The controller's address and the secret: what `ctl` needs.
    pub locator: String,
    keeper: KeeperThread,
}

#[derive(Debug)]
struct KeeperThread {
    /// Dropping it stops the keeper, whatever it is doing.
    stop: Option<oneshot::Sender<()>>,
    thread: Option<JoinHandle<()>>,
    ended: oneshot::Receiver<Result<(), Error>>,
}

impl LiveCluster {
    /// Starts the first of the scenario's schemes, and returns when every leaf takes requests.
    pub async fn start(scenario: Scenario, launch: Launch) -> Result<Self, Error> {
        let (scheme, blueprint) = blueprint(&scenario)?;
        let (handle, commands) = Handle::new();
        let ((stop, stopped), (ready, up), (end, ended)) = (oneshot::channel(), oneshot::channel(), oneshot::channel());
        let own_handle = handle.clone();
        let keep = async move {
            let mut keeper = Keeper::start(blueprint, scheme, scenario, &launch, own_handle).await?;
            let _ = ready.send((keeper.status(), keeper.locator()));
            keeper.keep(commands).await
        };
        let thread = thread::Builder::new().name("cachetree".to_owned()).spawn(move || {
            let until_stopped = async {
                tokio::select! {
                    outcome = keep => outcome,
                    _ = stopped => Ok(()),
                }
            };
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            let _ = end.send(runtime.map_err(Error::from).and_then(|runtime| runtime.block_on(until_stopped)));
        })?;
        let mut keeper = KeeperThread { stop: Some(stop), thread: Some(thread), ended };
        match up.await {
            Ok((status, locator)) => Ok(Self { handle, status, locator, keeper }),
            Err(_) => Err(keeper.ended().await.err().unwrap_or(Error::Stopped)),
        }
    }

    /// Waits until the cluster is told to go down, or one of its processes dies. Not to be called again after that.
    pub async fn ended(&mut self) -> Result<(), Error> {
        self.keeper.ended().await
    }
}

impl KeeperThread {
    async fn ended(&mut self) -> Result<(), Error> {
        (&mut self.ended).await.unwrap_or(Err(Error::Stopped))
    }
}

impl Drop for KeeperThread {
    fn drop(&mut self) {
        self.stop = None;
        self.thread.take().map(JoinHandle::join);
    }
}

/// Refuses what a live cluster cannot do, without starting anything.
pub fn check(scenario: &Scenario) -> Result<(), Invalid> {
    blueprint(scenario).map(drop)
}

fn blueprint(scenario: &Scenario) -> Result<(Scheme, Blueprint), Invalid> {
    let tree = &scenario.tree;
    let refuse = |what: &str, spot, hint: &str| Err(Invalid::new(format!("a live cluster {what}")).at(spot).hint(hint));
    if *scenario.timing == Timing::Instant {
        return refuse(
            "runs in real time",
            scenario.timing.spot,
            "use `timing: network`, with no delay if you want none",
        );
    }
    if scenario.emulation.payload == Payload::Sizes {
        return refuse("must move real bodies", None, "add `--set emulation.payload=bytes`");
    }
    if let Some(uplink) = tree.sized_uplinks.first() {
        return refuse("has no workload to size a link by", uplink.spot, "give `bandwidth` instead");
    }
    if let Some(crowd) = scenario.flash_crowds.first() {
        return refuse(
            "makes no requests of its own",
            crowd.spot,
            "remove the flash crowd, or add `--set events=null`",
        );
    }
    for event in &scenario.events {
        if let Fault::Purge(Some(name)) = &event.fault
            && keeper::target(name).is_none()
        {
            return refuse("names documents by their paths", name.spot, "give one like /bytes/1000/a, or `all`");
        }
    }
    if let Some(origin) = scenario.origin.as_ref().filter(|_| scenario.update_period.or(scenario.ttl).is_some()) {
        let hint = "remove `freshness.ttl` or `update_period`; a tier's own `freshness.ttl` caps lifetimes";
        return refuse("takes lifetimes from its origin's headers", origin.url.spot, hint);
    }
    let scheme = Scheme::parse(&scenario.schemes[0])?;
    let mut plan = Plan::new(scenario, scheme)?;
    let gateway = scenario.origin.as_ref().map(|origin| origin::gateway(origin, &scenario.directory)).transpose()?;
    (plan.rules.has_payload, plan.rules.has_gateway) = (true, gateway.is_some());
    let live = Live { names: tree.sites.iter().map(|site| (site.vertex, site.name.clone())).collect(), gateway };
    let layout = Layout::new(tree, scenario.emulation.processes);
    Ok((scheme, Blueprint { tree: tree.clone(), plan, layout, live: Some(live) }))
}
