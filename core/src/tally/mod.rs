//! What the clients of a run saw, gathered in the same way for every engine.

mod distribution;
mod ledger;
mod observer;
mod origin;
mod parts;
mod sketch;
mod staleness;

use std::collections::BTreeMap;

use cachetree_cache::{Outcome, Time};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{SiteId, Tree, VertexId};

pub use self::distribution::Distribution;
pub use self::ledger::{Asked, BareRequest, Ledger};
pub use self::observer::Observer;
pub use self::origin::{ByCause, DocumentLoad, OriginDetail, OriginTally};
pub use self::parts::TimeParts;
pub use self::sketch::{Sketch, TimeSketches};
pub use self::staleness::Staleness;
use crate::completion::{Completion, Served};
use crate::failure::Failure;

/// A series has at most this many points; a longer run has steps of more than a second.
const MAX_POINTS: u64 = 3600;
/// A run may outlast its workload. All that comes later counts in this step.
pub(crate) const LAST_STEP: u64 = 2 * MAX_POINTS;

/// The length of a step in the series of a run whose counted requests span `duration`.
pub fn series_step(duration: Interval) -> Interval {
    Interval::from_secs(duration.0.div_ceil(Interval::from_secs(MAX_POINTS).0).max(1))
}

/// The sites share about this many bins for each of their two times, but each gets a number within the range.
const SITE_BINS: usize = 1 << 20;
const FEWEST_BINS: u32 = 256;
const MOST_BINS: u32 = 16_384;

/// Sums over some of the requests.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sums {
    pub requests: u64,
    pub errors: u64,
    /// Served by any cache.
    pub hits: u64,
    /// The hits that got an expired copy.
    pub stale: u64,
    /// These three are counted only by site and by group.
    pub bytes: u64,
    pub hit_bytes: u64,
    pub hops: u64,
    /// In nanoseconds, over the requests without an error.
    pub connection: u128,
    pub total: u128,
}

#[derive(Clone, Debug)]
pub struct Tally {
    has_times: bool,
    /// Then any server that is not above the client is a peer.
    is_tree: bool,
    /// By site: its vertex. By vertex: the end of its subtree.
    vertices: Vec<VertexId>,
    ends: Vec<VertexId>,
    /// By the site whose clients asked.
    pub by_site: Vec<Sums>,
    /// By site: how many of its clients' requests it served itself.
    pub served_locally: Vec<u64>,
    /// By vertex: the requests that it served from below, and those from peers.
    pub served: Vec<[u64; 2]>,
    /// By vertex: the bytes that it served to peers.
    pub peer_bytes: Vec<u64>,
    /// The hits that joined a fetch in flight.
    pub collapsed: u64,
    pub staleness: Staleness,
    /// By [`Asked::group`]. Groups are counted only if this is given their number.
    pub by_group: Vec<Sums>,
    pub origin: OriginTally,
    /// The requests that a log has a cache status for: by whether that is a hit, and then by whether their own site's
    /// cache served them.
    pub beside_log: [[u64; 2]; 2],
    pub failures: BTreeMap<Failure, u64>,
    pub connection: Distribution,
    pub transmission: Distribution,
    pub total: Distribution,
    pub lag: Distribution,
    pub parts: TimeParts,
    /// By the site whose clients asked. Empty where no times are taken.
    pub site_times: Vec<TimeSketches>,
    /// The times of the requests that the origin served.
    pub miss_times: TimeSketches,
    /// Index i has the ranks, or the sizes, of i bits.
    pub by_rank: [Sums; 65],
    pub by_size: [Sums; 65],
    /// By start time, from `series_start` in steps of `series_step`.
    pub series: Vec<Sums>,
    pub series_start: Time,
    pub series_step: Interval,
    /// When the last request started or ended.
    pub end: Time,
}

impl Tally {
    /// For requests that start from `start` to about `end`.
    pub fn new(tree: &Tree, start: Time, end: Time, has_times: bool) -> Self {
        let bins = ((SITE_BINS / tree.sites.len().max(1)) as u32).clamp(FEWEST_BINS, MOST_BINS);
        Self {
            has_times,
            is_tree: tree.is_tree(),
            vertices: tree.sites.iter().map(|site| site.vertex).collect(),
            ends: tree.vertices.iter().map(|vertex| vertex.end).collect(),
            by_site: vec![Sums::default(); tree.sites.len()],
            served_locally: vec![0; tree.sites.len()],
            served: vec![[0; 2]; tree.vertices.len()],
            peer_bytes: vec![0; tree.vertices.len()],
            collapsed: 0,
            staleness: Staleness::default(),
            by_group: Vec::new(),
            origin: OriginTally::default(),
            beside_log: [[0; 2]; 2],
            failures: BTreeMap::new(),
            connection: Distribution::default(),
            transmission: Distribution::default(),
            total: Distribution::default(),
            lag: Distribution::default(),
            parts: TimeParts::default(),
            site_times: if has_times { vec![TimeSketches::new(bins); tree.sites.len()] } else { Vec::new() },
            miss_times: TimeSketches::new(MOST_BINS),
            by_rank: [Sums::default(); 65],
            by_size: [Sums::default(); 65],
            series: Vec::new(),
            series_start: start,
            series_step: series_step(end - start),
            end: start,
        }
    }

    /// Counts a request, unless it is of the warm-up.
    #[inline(always)]
    pub fn record(&mut self, asked: &Asked, completion: &Completion) {
        if !asked.is_counted {
            return;
        }
        let (count, step) = (u64::from(asked.stands_for), self.step_of(asked.at));
        self.end = self.end.max(asked.at + completion.total);
        if let Some(logged_hit) = asked.logged_hit {
            let is_hit = completion.result.is_ok_and(|served| served.by == self.vertices[asked.site.index()]);
            self.beside_log[usize::from(logged_hit)][usize::from(is_hit)] += count;
        }
        let served = match &completion.result {
            Ok(served) => served,
            &Err(failure) => {
                *self.failures.entry(failure).or_default() += count;
                let failed = Sums { requests: count, errors: count, ..Sums::default() };
                return self.add_to_all(asked, (step, asked.size), |sums| sums.add(&failed));
            }
        };
        let hits = if served.outcome == Outcome::Miss { 0 } else { count };
        self.add_to_all(asked, (step, served.size), |sums| {
            sums.requests += count;
            sums.hits += hits;
        });
        let add_traffic = |sums: &mut Sums| {
            sums.bytes += count * served.size;
            sums.hit_bytes += count * served.hit_bytes;
            sums.hops += count * u64::from(served.hops);
        };
        add_traffic(&mut self.by_site[asked.site.index()]);
        self.by_group.get_mut(usize::from(asked.group)).map(add_traffic);
        self.count_server(asked.site, served, count);
        self.staleness.record(asked, served, hits);
        if self.has_times || matches!(served.outcome, Outcome::Collapsed | Outcome::Stale) {
            self.record_details(*asked, step, *served, completion.total);
        }
    }

    #[inline(always)]
    fn step_of(&mut self, at: Time) -> usize {
        let step = ((at - self.series_start).0 / self.series_step.0).min(LAST_STEP) as usize;
        if step >= self.series.len() {
            self.series.resize(step + 1, Sums::default());
        }
        step
    }

    /// Changes all the sums that a request counts in, by its step of the series and its size.
    #[inline(always)]
    fn add_to_all(&mut self, asked: &Asked, (step, size): (usize, u64), add: impl Fn(&mut Sums)) {
        let bits = |value: u64| (u64::BITS - value.leading_zeros()) as usize;
        add(&mut self.series[step]);
        add(&mut self.by_site[asked.site.index()]);
        add(&mut self.by_rank[bits(asked.rank)]);
        add(&mut self.by_size[bits(size)]);
        self.by_group.get_mut(usize::from(asked.group)).map(add);
    }

    /// What a run for hit ratios rarely has. It takes copies, so that the caller need not keep its own in memory.
    #[inline(never)]
    fn record_details(&mut self, asked: Asked, step: usize, served: Served, total: Interval) {
        let (asked, served) = (&asked, &served);
        let count_if = |outcome| if served.outcome == outcome { u64::from(asked.stands_for) } else { 0 };
        self.collapsed += count_if(Outcome::Collapsed);
        self.add_to_all(asked, (step, served.size), |sums| {
            sums.stale += count_if(Outcome::Stale);
            sums.connection += u128::from(served.connection.0);
            sums.total += u128::from(total.0);
        });
        if self.has_times {
            self.connection.record(served.connection);
            self.transmission.record(total - served.connection);
            self.total.record(total);
            self.lag.record(served.lag);
            self.parts.record(served, total);
            self.site_times[asked.site.index()].record(served.connection, total);
            if served.outcome == Outcome::Miss {
                self.miss_times.record(served.connection, total);
            }
        }
    }

    #[inline]
    fn count_server(&mut self, site: SiteId, served: &Served, count: u64) {
        let (server, bytes) = (served.by, count * served.size);
        let asker = self.vertices[site.index()];
        let is_peer =
            if self.is_tree { !(server..self.ends[server.index()]).contains(&asker) } else { served.is_from_peer };
        self.served[server.index()][usize::from(is_peer)] += count;
        if is_peer {
            self.peer_bytes[server.index()] += bytes;
        }
        self.served_locally[site.index()] += count * u64::from(server == asker);
    }
}

impl Sums {
    pub fn add(&mut self, other: &Self) {
        self.requests += other.requests;
        self.errors += other.errors;
        self.hits += other.hits;
        self.stale += other.stale;
        self.bytes += other.bytes;
        self.hit_bytes += other.hit_bytes;
        self.hops += other.hops;
        self.connection += other.connection;
        self.total += other.total;
    }
}
