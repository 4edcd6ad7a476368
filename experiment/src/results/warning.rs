//! What figures should not be read without.

use serde::{Deserialize, Serialize};

use super::Bottleneck;

/// The gravest come first. [`crate::findings`] orders and words them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Warning {
    /// So many `expect` lines did not hold.
    Unmet {
        expectations: usize,
    },
    NoRequests,
    /// So many requests failed that the times of the others, and the origin's load, look better than they are.
    Outage,
    /// A link is offered more than it can carry.
    Overload {
        #[serde(flatten)]
        bottleneck: Bottleneck,
        is_timed: bool,
    },
    /// The emulator fell behind, in a run with this mean time.
    Degraded {
        lag_ms: f64,
        clock_uncertainty_ms: f64,
        total_ms: f64,
    },
    /// The results lack the metric that they were to be ranked by.
    Unranked {
        metric: String,
    },
    /// The folders have their prices in different currencies.
    Currencies,
    FewRequests {
        requests: u64,
    },
    /// The origin's load may be off by the share `margin`. Where they are too few, it has the `documents` that were
    /// drawn by chance, or the `copies` in a full cache.
    SmallSample {
        margin: f64,
        documents: Option<usize>,
        copies: Option<u64>,
    },
    /// So many requests would have outlasted the window, and are not counted.
    Unfinished {
        requests: u64,
    },
    /// A window is the start of a longer workload, with no warm-up.
    ColdWindow,
    /// A window opens before the workload's warm-up has ended.
    EarlyWindow,
    /// An event is not in the window, nor are so many `others`. With `is_stretch`, that is the busiest stretch.
    OutsideWindow {
        action: String,
        time_s: f64,
        others: usize,
        is_stretch: bool,
    },
    /// The runs that are compared have windows of different lengths.
    UnequalWindows {
        shortest_s: f64,
        longest_s: f64,
    },
    /// With `key`, a headline figure would change by the share `effect`. A sample may have shown it.
    LeftOut {
        key: Omission,
        effect: f64,
        is_sampled: bool,
    },
    /// A warning without figures, from the scenario's checks, a log, real software or an earlier release.
    Other {
        message: String,
    },
    /// The hit ratios of the first and the last third of the requests before any event.
    Cold {
        early: f64,
        late: f64,
        has_warmup: bool,
    },
    FallingHitRatio {
        early: f64,
        late: f64,
    },
    TtlOutlastsTraffic {
        ttl_s: f64,
        traffic_s: f64,
    },
    IdleOutlastsTraffic {
        max_idle_s: f64,
        traffic_s: f64,
    },
    /// The hit ratio that the log gives, and that of the first tier, where they are far apart.
    UnlikeLog {
        logged: f64,
        tier: String,
        own: f64,
    },
    /// A `rival` of the fit gives another answer. The two figures are of `metric`: its relative changes from the
    /// baseline if `is_change`, and otherwise its values.
    RestsOnFit {
        rival: String,
        metric: String,
        own: f64,
        with_rival: f64,
        is_change: bool,
    },
    UnequalTraffic {
        fewest: f64,
        most: f64,
    },
    LateEvent {
        action: String,
        time_s: f64,
        end_s: f64,
    },
    /// Results of an earlier release have events, and no run without them.
    UnjudgedEvents,
    /// A parent keeps unused copies no longer than its children do. `others` of its tier do the same.
    ShortMemory {
        node: String,
        others: u32,
        own_s: f64,
        children_s: f64,
        hit_ratio: f64,
        is_idle: bool,
        may_filter: bool,
    },
    /// This share of the hits joined a fetch in flight.
    Collapsed {
        share: f64,
    },
    /// Costs were scaled to a month from this much traffic.
    ShortMonth {
        basis_s: f64,
    },
    /// A later release made it. Its text is among the run's `warnings`.
    #[serde(untagged)]
    Unknown(serde_json::Value),
}

/// A key that a scenario leaves out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Omission {
    #[serde(rename = "transport")]
    Tcp,
    #[serde(rename = "buffer")]
    Buffers,
    #[serde(rename = "freshness.revalidate")]
    Revalidation,
    #[serde(rename = "cache.slice")]
    Slices,
    #[serde(rename = "discovery.in_flight")]
    InFlight,
}
