//! A live cluster, for tests.

use std::time::Duration;

use cachetree_controller::Launch;
use cachetree_controller::live::{Action, Command, LiveCluster, Status};
use cachetree_node::causes;
use cachetree_scenario::units::Bandwidth;
use cachetree_scenario::{Document, suggest};

use super::{Error, Response, program};

/// A running tree of caches. Dropping it ends its processes.
///
/// Nodes are named as in the scenario: `TIER-N` from 0, or by their own names. Each fault has taken effect by the time
/// its method returns. The methods need a tokio runtime, of either flavour.
#[derive(Debug)]
pub struct Cluster(LiveCluster);

/// What one cache has done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// From its own clients and from the caches below it.
    pub requests: u64,
    /// Those that it answered from a copy, or from a fetch that was in flight.
    pub hits: u64,
    /// Requests of its peers that it answered.
    pub peer_hits: u64,
    /// Copies that it holds now.
    pub stored_objects: u64,
    /// Their bytes.
    pub stored_bytes: u64,
}

impl Cluster {
    /// Starts the first scheme of `scenario`, which is YAML text. Its `workload` is not run.
    ///
    /// See [the crate's documentation](crate#the-node-program) for the program that this needs.
    pub async fn start(scenario: &str) -> Result<Self, Error> {
        let document = Document::parse("scenario", scenario).map_err(Error::of)?;
        let explain = |invalid| Error::of(document.explain(invalid));
        let launch = Launch { program: Some(program::find()?), ..Launch::default() };
        let started = LiveCluster::start(document.scenario().map_err(explain)?, launch).await;
        started.map(Self).map_err(|error| match error {
            cachetree_controller::Error::Invalid(invalid) => explain(invalid),
            other => Error::of(other),
        })
    }

    /// Every leaf's URL, as `http://127.0.0.1:PORT`, from left to right.
    pub fn urls(&self) -> Vec<&str> {
        self.0.status.nodes.iter().filter_map(|node| node.url.as_deref()).collect()
    }

    /// The URL of this leaf.
    pub fn url(&self, leaf: &str) -> Result<&str, Error> {
        let leaves = || self.0.status.nodes.iter().filter_map(|node| Some((node.name.as_str(), node.url.as_deref()?)));
        let unknown =
            || Error::of(format!("no leaf is named `{leaf}`; {}", suggest(leaf, leaves().map(|(name, _)| name))));
        leaves().find(|(name, _)| *name == leaf).map(|(_, url)| url).ok_or_else(unknown)
    }

    /// Gets `path` at `leaf`. For anything more, point your own client at [`Self::url`].
    pub async fn fetch(&self, leaf: &str, path: &str) -> Result<Response, Error> {
        let response = Response::get(self.url(leaf)?, path).await;
        response.map_err(|error| Error::of(format!("cannot get {path} at {leaf}: {}", causes(&*error))))
    }

    /// The counters of `node`. For `origin`, only `requests` counts.
    pub async fn counters(&self, node: &str) -> Result<Counters, Error> {
        let status = self.send(Command::Status).await?.ok_or_else(|| Error::of("the cluster gave no status"))?;
        if node == "origin" {
            return Ok(Counters { requests: status.origin_requests, ..Counters::default() });
        }
        let names = status.nodes.iter().map(|known| known.name.as_str());
        let found = status.nodes.iter().find(|known| known.name == node);
        let found = found.ok_or_else(|| Error::of(format!("no node is named `{node}`; {}", suggest(node, names))))?;
        Ok(Counters {
            requests: found.requests,
            hits: found.hits,
            peer_hits: found.peer_hits,
            stored_objects: found.stored_objects,
            stored_bytes: found.stored_bytes,
        })
    }

    /// Kills the cache of `node` with SIGKILL. Its site goes on as a router, at the same URL.
    pub async fn kill(&self, node: &str) -> Result<(), Error> {
        self.act(node, Action::Kill).await
    }

    /// Gives a killed node an empty cache.
    pub async fn restart(&self, node: &str) -> Result<(), Error> {
        self.act(node, Action::Restart).await
    }

    /// Stops `node` from handling anything. What reaches it waits.
    pub async fn pause(&self, node: &str) -> Result<(), Error> {
        self.act(node, Action::Pause).await
    }

    /// Lets a paused node go on.
    pub async fn resume(&self, node: &str) -> Result<(), Error> {
        self.act(node, Action::Resume).await
    }

    /// Cuts the uplink of `node`. Requests that need it fail with 504 after the scenario's `timeout`.
    pub async fn cut(&self, node: &str) -> Result<(), Error> {
        self.act(node, Action::Cut).await
    }

    /// Heals the uplink of `node`.
    pub async fn heal(&self, node: &str) -> Result<(), Error> {
        self.act(node, Action::Heal).await
    }

    /// Sets the one-way delay of the uplink of `node`.
    pub async fn set_delay(&self, node: &str, delay: Duration) -> Result<(), Error> {
        self.act(node, Action::Reshape { delay: Some(delay.into()), bandwidth: None, jitter: None }).await
    }

    /// Sets the bandwidth of the uplink of `node`, written as in a scenario: `10Mbit/s`, or `unlimited`.
    pub async fn set_bandwidth(&self, node: &str, bandwidth: &str) -> Result<(), Error> {
        let bandwidth: Bandwidth = bandwidth.parse().map_err(Error::of)?;
        self.act(node, Action::Reshape { delay: None, bandwidth: Some(bandwidth), jitter: None }).await
    }

    /// Removes the document at `path` from every cache, or all documents for `all`.
    pub async fn purge(&self, path: &str) -> Result<(), Error> {
        self.send(Command::Purge((path != "all").then(|| path.to_owned()))).await.map(drop)
    }

    async fn act(&self, node: &str, action: Action) -> Result<(), Error> {
        self.send(Command::Act(node.to_owned(), action)).await.map(drop)
    }

    async fn send(&self, command: Command) -> Result<Option<Box<Status>>, Error> {
        self.0.handle.send(command).await.map_err(Error::of)
    }
}
