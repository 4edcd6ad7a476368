//! The keys of a scenario file, as written. Their comments become the JSON Schema's descriptions.

mod cache;
mod events;
mod forms;
mod links;
mod prices;
mod topology;
mod transport;
mod workload;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::cache::*;
pub use self::events::*;
pub use self::forms::*;
pub use self::links::*;
pub use self::prices::*;
pub use self::topology::*;
pub use self::transport::*;
pub use self::workload::*;
use crate::Located;
use crate::units::{Bandwidth, Interval, Share};

/// A cachetree scenario.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "cachetree scenario")]
pub struct File {
    /// The version of this format: 1.
    #[schemars(range(min = 1, max = 1))]
    pub version: Option<u32>,
    /// The question that the scenario asks, as the heading of its answer.
    pub title: Option<String>,
    /// Decides every random choice. Default: 1.
    pub seed: Option<u64>,
    /// The caches and the links between them.
    pub topology: Located<Topology>,
    /// Every cache, unless its tier or node says otherwise.
    pub cache: Option<Cache>,
    /// What to compare: hierarchical, distributed, edge-only, direct, hybrid-K, hybrid-auto. Default: hierarchical.
    pub schemes: Option<Located<Vec<Located<String>>>>,
    /// Which caches on the way keep a copy: lce (default), lcd, mcd, prob-P, probcache, filter, opt or your own class.
    pub placement: Option<Located<ShortOr<String, OwnRule>>>,
    /// How a cache finds a peer's copy: hints (default), icp, digest or carp.
    pub discovery: Option<Located<ShortOr<DiscoveryMethod, DiscoveryOptions>>>,
    /// Whether each request opens a connection of its own, unless a link says otherwise. Default: per-request.
    pub connections: Option<Connections>,
    /// How bytes cross a connection: ideal (default), tcp, or TCP's options.
    pub transport: Option<Located<ShortOr<Transport, TcpOptions>>>,
    /// When copies expire. Default: documents never change.
    pub freshness: Option<Freshness>,
    /// The requests.
    pub workload: Option<Located<Workload>>,
    /// Whether transfers take time. Default: network.
    pub timing: Option<Located<Timing>>,
    /// How real processes are laid out, and how much they measure.
    pub emulation: Option<Emulation>,
    /// Options of the closed forms.
    pub model: Option<Model>,
    /// How long a request waits behind a cut link, or for a real origin, before it fails. Default: 5s.
    pub timeout: Option<Located<Interval>>,
    /// How long a cache avoids a parent or peer that has failed. Default: 10s.
    pub retry: Option<Located<Interval>>,
    /// Faults and flash crowds, timed from the start of the run.
    pub events: Option<Vec<Located<Event>>>,
    /// Comparisons that must hold, such as "hierarchical.hit_ratio >= 90%".
    pub expect: Option<Vec<Located<String>>>,
    /// Your own prices, by tier and for `origin`, in any one currency.
    pub prices: Option<std::collections::BTreeMap<String, Located<Price>>>,
    /// What `prices` are in, such as USD.
    pub currency: Option<String>,
    /// The limits of the built-in origin, or your own server behind a live cluster.
    pub origin: Option<Origin>,
    /// Whether a live cluster carries out the HTTP method PURGE, or passes it to the origin. Default: false.
    pub accept_purge: Option<bool>,
    /// Whole designs to compare, by name: each is a set of changes by dotted key. The first is the baseline.
    #[schemars(
        with = "Option<std::collections::BTreeMap<String, Option<std::collections::BTreeMap<String, serde_json::Value>>>>"
    )]
    pub designs: Option<serde::de::IgnoredAny>,
    /// Lists of values by dotted key. Every combination is run.
    #[schemars(with = "Option<std::collections::BTreeMap<String, Vec<serde_json::Value>>>")]
    pub sweep: Option<serde::de::IgnoredAny>,
    /// How well the scenario fits its log, as `new --from` has found.
    pub fit: Option<Fit>,
    /// How often each run is repeated, with successive seeds. Default: 1.
    pub replications: Option<Located<u32>>,
}

/// How well a scenario fits the log that it replays.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fit {
    /// A poor fit leads every answer.
    pub verdict: Verdict,
    /// The share of the held-out requests that hit or missed as in the log.
    pub agreement: Share,
    /// Other explanations of the log, by name: each is a set of changes by dotted key. A run says if its answer depends
    /// on which is right.
    #[schemars(
        with = "Option<std::collections::BTreeMap<String, Option<std::collections::BTreeMap<String, serde_json::Value>>>>"
    )]
    pub rivals: Option<serde::de::IgnoredAny>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Good,
    Poor,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DiscoveryMethod {
    #[default]
    Hints,
    Icp,
    Digest,
    Carp,
}

/// A discovery method with its options.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DiscoveryOptions {
    /// Default: hints.
    #[serde(default)]
    pub method: DiscoveryMethod,
    /// Whether peers also serve what they are still fetching. Default: false.
    pub in_flight: Option<bool>,
    /// icp: how long a miss waits for answers. Default: 2s.
    pub timeout: Option<Located<Interval>>,
    /// digest: how often summaries are sent. Default: 1s.
    pub period: Option<Located<Interval>>,
    /// digest: a summary's size. Default: 8.
    pub bits_per_object: Option<Located<u32>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Timing {
    /// Links have their delay and bandwidth.
    #[default]
    Network,
    /// Each request ends before the next begins. Gives hits, bytes and hops, and no latency.
    Instant,
}

/// How real processes are laid out, and how much they measure.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Emulation {
    /// `per-cache` (default), or the number of processes to pack the tree into.
    pub processes: Processes,
    /// Default: bytes.
    pub payload: Payload,
    /// About how long real processes measure. The warm-up is simulated, and silences are skipped. Default: they replay all.
    pub window: Option<Located<Interval>>,
    /// When in the workload the window opens. Default: at the end of the warm-up.
    pub window_from: Option<Located<Interval>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Payload {
    /// Real bodies cross the wire, sit in the caches and are verified by the clients.
    #[default]
    Bytes,
    /// Only sizes move.
    Sizes,
}

/// Options of the closed forms.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Model {
    /// The queue that stands for a link. Default: md1.
    pub queue: Queue,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[schemars(extend("enum" = ["md1", "mm1", "M/D/1", "M/M/1"]))]
pub enum Queue {
    #[default]
    #[serde(rename = "md1", alias = "M/D/1")]
    Md1,
    #[serde(rename = "mm1", alias = "M/M/1")]
    Mm1,
}

/// The limits of the built-in origin, or with `url` your own server behind a live cluster.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Origin {
    /// An http or https URL. A path in it is put before every request's.
    pub url: Option<Located<String>>,
    /// A PEM file of certificates to trust instead of the system's.
    pub ca_file: Option<Located<String>>,
    /// The `Host` that the server sees, in place of the URL's: a name, or `client` for each client's own.
    pub host: Option<Located<String>>,
    /// Tells the server whom each client asked, in `Forwarded` and `X-Forwarded-For`, `-Host` and `-Proto`.
    pub forwarded: Option<Located<bool>>,
    /// How long the built-in origin works on a request before it answers. Default: no time.
    pub response_time: Option<Located<Interval>>,
    /// How many requests it works on at once; the others queue. Default: unlimited.
    pub concurrency: Option<Located<u32>>,
    /// The most that it sends over all of its links together. Default: unlimited.
    pub egress: Option<Located<Bandwidth>>,
}
