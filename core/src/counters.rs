//! What caches, links and clients count. Counts since the last report add up, so a killed process loses few.

use cachetree_scenario::VertexId;
use serde::{Deserialize, Serialize};

/// Defines a struct of sums.
macro_rules! sums {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident: $kind:ty,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
        pub struct $name {
            $($(#[$field_doc])* pub $field: $kind,)*
        }

        impl std::ops::AddAssign for $name {
            fn add_assign(&mut self, other: Self) {
                $(self.$field += other.$field;)*
            }
        }
    };
}

sums! {
    /// One cache's work. At the origin, only `requests` and `bytes` count.
    CacheCounters {
        /// From its own clients and from below, but not from peers.
        requests: u64,
        /// Answered without a fetch of their own.
        hits: u64,
        /// Those of the hits that joined a fetch in flight.
        collapsed: u64,
        /// Those of the hits that got a stale copy.
        stale: u64,
        bytes: u64,
        hit_bytes: u64,
        /// Requests from peers that it answered from a copy or a fetch in flight.
        peer_hits: u64,
        /// Fetches started in the background.
        refreshes: u64,
        evictions: u64,
        /// Summed over evictions: the time since the victim's last use.
        eviction_age_s: f64,
        /// Copies stored that expire.
        expiring_copies: u64,
        /// Summed over those: the life left when they came.
        ttl_s: f64,
    }
}

sums! {
    /// What one direction of a hop carried.
    Traffic {
        body_bytes: u64,
        /// Requests and response heads.
        header_bytes: u64,
        /// Hints, ICP messages and digests.
        discovery_bytes: u64,
    }
}

sums! {
    /// The cost and the mistakes of finding peers' copies.
    DiscoveryCounters {
        /// One for each hop crossed.
        messages: u64,
        /// A peer was asked for a document that it did not have.
        false_hits: u64,
        /// No digest showed a copy that a peer had.
        false_misses: u64,
        /// ICP queries that were given up.
        timeouts: u64,
    }
}

sums! {
    /// The requests of one site's clients that have ended.
    ClientCounters {
        requests: u64,
        errors: u64,
        /// Served by any cache.
        hits: u64,
        bytes: u64,
        /// Summed over those without an error, as are the next two.
        connection_s: f64,
        total_s: f64,
        lag_s: f64,
    }
}

sums! {
    /// What a cache holds at one moment, expired copies included.
    Holdings {
        objects: u64,
        bytes: u64,
    }
}

/// One direction of one hop.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Lane {
    /// Towards this vertex from its parent.
    Down(VertexId),
    /// From this vertex to its parent.
    Up(VertexId),
    /// Between this vertex and its clients, either way.
    Access(VertexId),
}

/// The counts that have changed since the last report.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Report {
    pub(crate) caches: Vec<(VertexId, CacheCounters, Holdings)>,
    pub(crate) lanes: Vec<(Lane, Traffic)>,
    pub(crate) clients: Vec<(VertexId, ClientCounters)>,
    pub(crate) discovery: DiscoveryCounters,
}

/// All counts of a tree, by vertex.
#[derive(Clone, Debug)]
pub struct Counters {
    pub vertices: Vec<VertexCounters>,
    pub discovery: DiscoveryCounters,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct VertexCounters {
    pub cache: CacheCounters,
    pub holdings: Holdings,
    pub clients: ClientCounters,
    pub down: Traffic,
    pub up: Traffic,
    pub access: Traffic,
}

impl Report {
    pub fn is_empty(&self) -> bool {
        self.caches.is_empty()
            && self.lanes.is_empty()
            && self.clients.is_empty()
            && self.discovery == DiscoveryCounters::default()
    }
}

impl Counters {
    pub fn new(vertices: usize) -> Self {
        Self { vertices: vec![VertexCounters::default(); vertices], discovery: DiscoveryCounters::default() }
    }

    pub fn add(&mut self, report: Report) {
        for (vertex, counters, holdings) in report.caches {
            self.vertices[vertex as usize].cache += counters;
            self.vertices[vertex as usize].holdings = holdings;
        }
        for (lane, traffic) in report.lanes {
            match lane {
                Lane::Down(vertex) => self.vertices[vertex as usize].down += traffic,
                Lane::Up(vertex) => self.vertices[vertex as usize].up += traffic,
                Lane::Access(vertex) => self.vertices[vertex as usize].access += traffic,
            }
        }
        for (vertex, counters) in report.clients {
            self.vertices[vertex as usize].clients += counters;
        }
        self.discovery += report.discovery;
    }
}
