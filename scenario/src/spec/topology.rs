//! The keys under `topology`.

use schemars::JsonSchema;
use serde::Deserialize;

use super::cache::{Cache, Freshness};
use super::forms::ShortOr;
use super::transport::Connections;
use crate::Located;
use crate::units::{Bandwidth, Interval, Rate, Share};

/// The caches and the links between them: either `tiers` or `nodes`.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Topology {
    /// How many branches join at each hop of `tiers`; `{ min, max }` draws a random tree. Default: 2.
    pub degree: Option<Located<Degree>>,
    /// Every hop, unless an uplink says otherwise.
    pub link: Option<Hop>,
    /// The one hop between a cache and its clients. Default: like `link`.
    pub access: Option<Hop>,
    /// A regular tree, from the edge up. The last tier has one cache.
    pub tiers: Option<Vec<Tier>>,
    /// Any tree, node by node.
    pub nodes: Option<Vec<Node>>,
}

impl Topology {
    /// Every mapping that describes a hop.
    pub(crate) fn hops(&self) -> impl Iterator<Item = Hop> {
        let of_tiers = self.tiers.iter().flatten().map(|tier| (&tier.uplink, tier.access));
        let of_nodes = self.nodes.iter().flatten().map(|node| (&node.uplink, node.access));
        let own = of_tiers.chain(of_nodes).flat_map(|(uplink, access)| [uplink.as_ref().map(Uplink::hop), access]);
        [self.link, self.access].into_iter().chain(own).flatten()
    }
}

pub type Degree = ShortOr<u32, DegreeRange>;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DegreeRange {
    pub min: u32,
    pub max: u32,
}

/// One hop.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Hop {
    /// One way. Default: none.
    pub delay: Option<Interval>,
    /// In each direction, shared by all that crosses the hop. Default: unlimited.
    pub bandwidth: Option<Bandwidth>,
    /// Each transfer's delay is drawn from `delay` to `delay` + `jitter`. Default: none.
    pub jitter: Option<Interval>,
    /// The share of packets that are lost, per hop and direction. Needs `transport: tcp`. Default: none.
    pub loss: Option<Located<Share>>,
    /// For connections that start here. Default: the scenario's `connections`.
    pub connections: Option<Located<Connections>>,
    /// Whether a connection that starts here pays TLS 1.3's round trip. Default: false.
    pub tls: Option<Located<bool>>,
}

/// The hops from a cache to its parent.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Uplink {
    /// Default: 1. Between tiers each hop joins `degree` branches; elsewhere they form a chain.
    pub hops: Option<Located<u32>>,
    /// Overrides the topology's degree for these hops.
    pub degree: Option<Located<Degree>>,
    /// One way, per hop.
    pub delay: Option<Interval>,
    /// Per hop and direction.
    pub bandwidth: Option<Bandwidth>,
    /// The most that a transfer's delay exceeds `delay`, per hop.
    pub jitter: Option<Interval>,
    /// The share of packets that are lost, per hop and direction. Needs `transport: tcp`. Default: none.
    pub loss: Option<Located<Share>>,
    /// For connections that start here. Default: the scenario's `connections`.
    pub connections: Option<Located<Connections>>,
    /// Whether a connection that starts here pays TLS 1.3's round trip. Default: false.
    pub tls: Option<Located<bool>>,
    /// Instead of `bandwidth`: the load that the hierarchical scheme puts on the top hop.
    pub utilization: Option<Located<Share>>,
}

impl Uplink {
    pub(crate) fn hop(&self) -> Hop {
        let Self { delay, bandwidth, jitter, loss, connections, tls, .. } = *self;
        Hop { delay, bandwidth, jitter, loss, connections, tls }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum NoCache {
    None,
}

/// One layer of caches, named `TIER-N` from 0.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Tier {
    pub name: Located<String>,
    pub uplink: Option<Uplink>,
    /// Overrides the scenario's `cache`; `none` makes routers.
    pub cache: Option<ShortOr<NoCache, Cache>>,
    /// Overrides the scenario's `freshness`.
    pub freshness: Option<Freshness>,
    /// The request rate of each cache's own clients.
    pub rate: Option<Located<Rate>>,
    /// Overrides the topology's `access`.
    pub access: Option<Hop>,
}

/// One cache or router.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Node {
    pub name: Located<String>,
    /// The name under which results group this node. Default: its own.
    pub tier: Option<Located<String>>,
    /// Default: the origin.
    pub parent: Option<Located<String>>,
    pub uplink: Option<Uplink>,
    /// Overrides the scenario's `cache`; `none` makes a router.
    pub cache: Option<ShortOr<NoCache, Cache>>,
    /// Overrides the scenario's `freshness`.
    pub freshness: Option<Freshness>,
    /// The request rate of this node's own clients.
    pub rate: Option<Located<Rate>>,
    /// Overrides the topology's `access`.
    pub access: Option<Hop>,
}
