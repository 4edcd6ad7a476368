//! What caches, links and clients count. Counts since the last report add up, so a killed process loses few.

use cachetree_cache::{Change, Holdings, Outcome, Taken, Time};
use cachetree_scenario::VertexId;
use cachetree_scenario::units::Interval;

use crate::completion::Completion;
use crate::log::LogEntry;
use crate::tally::LAST_STEP;

/// Defines a struct of sums.
macro_rules! sums {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident: $kind:ty,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq)]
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
    /// One cache's work. At the origin, only requests, bytes, revalidations and connections count.
    CacheCounters {
        /// From its own clients and from below, but not from peers. A request that the cache cuts counts once for each slice.
        requests: u64,
        /// The requests that the cache cut into slices.
        cut: u64,
        /// The slices of the requests in `cut`.
        own_slices: u64,
        /// Answered without a fetch of their own.
        hits: u64,
        /// The hits that joined a fetch in flight.
        collapsed: u64,
        /// The hits that got a stale copy.
        stale: u64,
        bytes: u64,
        hit_bytes: u64,
        /// Like `bytes`, but of a cut request only what the client took.
        sent_bytes: u64,
        /// Answered by confirming the asker's stale copy, with no body.
        revalidations: u64,
        /// Under TCP: the requests that came to it on a new connection, and on one that was kept open.
        connections_opened: u64,
        connections_reused: u64,
        /// The bodies that it stored.
        written_bytes: u64,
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
        /// At a hop with a buffer: the packets of responses that entered its queue, and the sum of their waits.
        queued_packets: u64,
        queued_us: u64,
        /// The packets of responses and the requests that it had no room for.
        dropped_packets: u64,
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
    /// The requests that have reached the origin, and the bodies that it has sent.
    OriginLoad {
        requests: u64,
        bytes: u64,
    }
}

/// How a request stands in the counters of the vertex that it has reached.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Counted {
    /// The request is a peer's, or of the warm-up, or only passes through.
    No,
    Miss,
    Hit,
    /// The request is cut into slices, which count as the hits and the misses.
    Cut,
}

impl CacheCounters {
    /// Like `requests`, but a cut request counts once.
    pub fn arrivals(&self) -> u64 {
        (self.requests + self.cut).saturating_sub(self.own_slices)
    }

    /// A request from below, which [counts](crate::Request::count) as `count`, has come.
    #[inline]
    pub(crate) fn count_request(&mut self, counted: &mut Counted, count: u64) {
        if count > 0 && *counted == Counted::No {
            *counted = Counted::Miss;
            self.requests += count;
        }
    }

    /// A request is answered without a fetch of its own.
    #[inline]
    pub(crate) fn count_hit(&mut self, counted: &mut Counted, count: u64, outcome: Outcome) {
        match counted {
            Counted::No => self.peer_hits += count,
            Counted::Miss => {
                *counted = Counted::Hit;
                self.hits += count;
                self.collapsed += count * u64::from(outcome == Outcome::Collapsed);
                self.stale += count * u64::from(outcome == Outcome::Stale);
            }
            Counted::Hit | Counted::Cut => {}
        }
    }

    /// Hou et al. count the request that sets off a prefetch as a miss of the cache, though not of the user.
    #[inline]
    pub(crate) fn count_hit_with_refresh(&mut self, counted: &mut Counted, count: u64, outcome: Outcome) {
        if outcome == Outcome::Stale {
            self.count_hit(counted, count, outcome);
        }
    }

    #[inline(always)]
    pub(crate) fn count_change(&mut self, change: &Change, now: Time) {
        match *change {
            Change::Stored { size, expires, is_renewal, stands_for, .. } => {
                self.written_bytes += if is_renewal { 0 } else { size * u64::from(stands_for) };
                if expires != Time::NEVER {
                    self.expiring_copies += u64::from(stands_for);
                    self.ttl_s += (expires - now).secs() * f64::from(stands_for);
                }
            }
            Change::Evicted { last_used, stands_for, .. } => self.count_eviction(now - last_used, stands_for),
            Change::Dropped { .. } | Change::Demoted(_) => {}
        }
    }

    /// A batch of requests that each count as `count`, which is one or none. The bytes of its misses are yet to be counted.
    pub(crate) fn count_batch(&mut self, taken: &Taken, misses: u64, count: u64) {
        self.requests += count * (taken.hits.len() as u64 + misses);
        self.hits += count * taken.hits.len() as u64;
        self.count_response(Counted::Hit, count, taken.hits.iter().map(|(_, size)| size).sum(), false, false);
        self.written_bytes += count * taken.written_bytes;
        taken.victims.iter().for_each(|&unused| self.count_eviction(unused, count as u32));
    }

    #[inline]
    fn count_eviction(&mut self, unused: Interval, stands_for: u32) {
        self.evictions += u64::from(stands_for);
        self.eviction_age_s += unused.secs() * f64::from(stands_for);
    }

    /// A response has ended, with `bytes` of body or else by confirming the asker's copy. An `inner` one is a slice
    /// for the cache itself.
    #[inline]
    pub(crate) fn count_response(
        &mut self,
        counted: Counted,
        count: u64,
        bytes: u64,
        is_unchanged: bool,
        is_inner: bool,
    ) {
        if counted != Counted::No && !is_inner {
            self.sent_bytes += count * bytes;
        }
        if matches!(counted, Counted::Miss | Counted::Hit) {
            self.bytes += count * bytes;
            self.revalidations += count * u64::from(is_unchanged);
        }
        if counted == Counted::Hit {
            self.hit_bytes += count * bytes;
        }
    }
}

impl ClientCounters {
    #[inline]
    pub(crate) fn count(&mut self, completion: &Completion, count: u64) {
        self.requests += count;
        let Ok(served) = &completion.result else { return self.errors += count };
        self.hits += count * u64::from(served.outcome != Outcome::Miss);
        self.bytes += count * served.size;
        if completion.total > Interval::ZERO {
            self.connection_s += served.connection.secs();
            self.total_s += completion.total.secs();
            self.lag_s += served.lag.secs();
        }
    }
}

/// One direction of one hop.
#[derive(Clone, Copy, Debug)]
pub enum Lane {
    /// Towards this vertex from its parent.
    Down(VertexId),
    /// From this vertex to its parent.
    Up(VertexId),
    /// Between this vertex and its clients, either way.
    Access(VertexId),
    /// Down and up the crossing with this index.
    CrossDown(u32),
    CrossUp(u32),
    /// From a vertex to itself or to its real software, which is no traffic.
    Inner,
}

/// The counts that have changed since the last report.
#[derive(Debug, Default)]
pub struct Report {
    pub caches: Vec<(VertexId, CacheCounters, Holdings)>,
    pub lanes: Vec<(Lane, Traffic)>,
    pub clients: Vec<(VertexId, ClientCounters)>,
    /// Each with its step of the series.
    pub origin_steps: Vec<(u32, OriginLoad)>,
    /// Real clients' requests, at each vertex where they have ended.
    pub log: Vec<LogEntry>,
    /// How long each real client's request took that did not fail, by the client's site.
    pub times: Vec<(VertexId, Vec<Interval>)>,
    pub discovery: DiscoveryCounters,
}

/// All counts of a tree, by vertex.
#[derive(Clone, Debug)]
pub struct Counters {
    pub vertices: Vec<VertexCounters>,
    /// As far as any has carried something. See [`Self::crossing`].
    crossings: Vec<CrossingCounters>,
    /// By step of the series, as far as the origin has had any load.
    pub origin_steps: Vec<OriginLoad>,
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

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CrossingCounters {
    pub down: Traffic,
    pub up: Traffic,
}

impl Report {
    /// Whether all that it counts lies in a tree of so many vertices and crossings.
    pub fn fits(&self, vertices: usize, crossings: usize) -> bool {
        let named = self.caches.iter().map(|it| it.0).chain(self.clients.iter().map(|it| it.0));
        let mut named = named.chain(self.log.iter().map(|it| it.vertex)).chain(self.times.iter().map(|it| it.0));
        named.all(|vertex| vertex.index() < vertices)
            && self.origin_steps.iter().all(|&(step, _)| u64::from(step) <= LAST_STEP)
            && self.lanes.iter().all(|&(lane, _)| match lane {
                Lane::Down(vertex) | Lane::Up(vertex) | Lane::Access(vertex) => vertex.index() < vertices,
                Lane::CrossDown(index) | Lane::CrossUp(index) => (index as usize) < crossings,
                Lane::Inner => true,
            })
    }

    pub fn is_empty(&self) -> bool {
        self.caches.is_empty()
            && self.lanes.is_empty()
            && self.clients.is_empty()
            && self.log.is_empty()
            && self.discovery == DiscoveryCounters::default()
    }
}

impl Counters {
    pub fn new(vertices: usize) -> Self {
        Self {
            vertices: vec![VertexCounters::default(); vertices],
            crossings: Vec::new(),
            origin_steps: Vec::new(),
            discovery: DiscoveryCounters::default(),
        }
    }

    /// What the crossing with this index has carried.
    pub fn crossing(&self, index: u32) -> CrossingCounters {
        self.crossings.get(index as usize).copied().unwrap_or_default()
    }

    fn crossing_mut(&mut self, index: u32) -> &mut CrossingCounters {
        self.crossings.resize(self.crossings.len().max(index as usize + 1), CrossingCounters::default());
        &mut self.crossings[index as usize]
    }

    pub fn add(&mut self, report: Report) {
        for (vertex, counters, holdings) in report.caches {
            self.vertices[vertex.index()].cache += counters;
            self.vertices[vertex.index()].holdings = holdings;
        }
        for (lane, traffic) in report.lanes {
            match lane {
                Lane::Down(vertex) => self.vertices[vertex.index()].down += traffic,
                Lane::Up(vertex) => self.vertices[vertex.index()].up += traffic,
                Lane::Access(vertex) => self.vertices[vertex.index()].access += traffic,
                Lane::CrossDown(index) => self.crossing_mut(index).down += traffic,
                Lane::CrossUp(index) => self.crossing_mut(index).up += traffic,
                Lane::Inner => {}
            }
        }
        for (vertex, counters) in report.clients {
            self.vertices[vertex.index()].clients += counters;
        }
        for (step, load) in report.origin_steps {
            self.origin_steps.resize(self.origin_steps.len().max(step as usize + 1), OriginLoad::default());
            self.origin_steps[step as usize] += load;
        }
        self.discovery += report.discovery;
    }
}
