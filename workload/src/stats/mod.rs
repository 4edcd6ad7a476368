//! What a trace is like, before any tree is chosen.

mod lru;

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use cachetree_scenario::spec;
use cachetree_scenario::units::{Interval, Size};
use serde::Serialize;

use self::lru::Misses;
use crate::trace::{Grouping, Source, Trace, cores, in_order, read, site_of};
use crate::{Error, Explanation, FileSpan, Reading};

/// The curve starts at this fraction of the distinct bytes.
const SMALLEST_CACHE: u64 = 500;

/// A summary of a trace.
#[derive(Clone, Debug, Serialize)]
pub struct Stats {
    #[serde(flatten)]
    pub reading: Reading,
    pub documents: u64,
    /// The bytes of all requests, as logged.
    pub bytes: u128,
    /// The bytes of all documents, each at its first whole size.
    pub distinct_bytes: u128,
    /// From the first stamp to the last.
    pub span_s: f64,
    /// The documents requested just once.
    pub one_timers: u64,
    /// Fitted to the documents requested more than once, if there are three or more.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub zipf: Option<f64>,
    /// Over documents.
    pub size: SizePercentiles,
    /// The hit ratio of an unlimited cache that starts empty.
    pub best_hit_ratio: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub best_byte_hit_ratio: Option<f64>,
    pub lru: Vec<CurvePoint>,
    /// The requests of each location, or else of each node, that the log names.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub places: BTreeMap<String, u64>,
    /// How the files were understood: once for all that are alike.
    pub read_as: Vec<Explanation>,
    /// The requests of each HTTP status.
    #[serde(skip)]
    pub statuses: BTreeMap<u16, u64>,
    /// The files that have requests.
    #[serde(skip)]
    pub files: Vec<FileSpan>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct SizePercentiles {
    pub p50: u64,
    pub p90: u64,
    pub p99: u64,
    pub max: u64,
}

/// How one LRU cache fares from a cold start.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct CurvePoint {
    pub capacity_bytes: u64,
    pub miss_ratio: f64,
    pub byte_miss_ratio: f64,
}

impl Stats {
    /// Reads the trace that `keys` names. Paths are relative to the working directory.
    pub fn of(keys: &spec::Workload) -> Result<Self, Error> {
        let trace = read(&Source::check(keys, Path::new(""), Grouping::Location)?)?;
        let distinct_bytes = trace.sizes.iter().map(|&size| u128::from(size)).sum();
        let mut lru = curve(&trace, &Vec::from_iter(capacities(distinct_bytes).chain([u64::MAX])))?;
        let best = lru.pop().expect("the unlimited cache comes last");
        let mut counts: Vec<_> = trace.names.all().iter().map(|it| it.count).filter(|&count| count > 1).collect();
        counts.sort_unstable_by(|a, b| b.cmp(a));
        let mut places = BTreeMap::new();
        for (label, named) in (0..).zip(trace.labels.all()) {
            let site = site_of(&String::from_utf8_lossy(&trace.labels.get(label))).to_owned();
            *places.entry(site).or_default() += u64::from(named.count);
        }
        Ok(Self {
            documents: trace.names.len() as u64,
            bytes: trace.logged.bytes,
            distinct_bytes,
            span_s: trace.logged.span().secs(),
            one_timers: (trace.names.len() - counts.len()) as u64,
            zipf: zipf_slope(&counts),
            size: SizePercentiles::of(trace.sizes),
            best_hit_ratio: 1.0 - best.miss_ratio,
            best_byte_hit_ratio: (trace.totals.bytes > 0).then_some(1.0 - best.byte_miss_ratio),
            lru,
            places,
            statuses: trace.logged.statuses,
            files: trace.logged.files,
            read_as: trace.explanations,
            reading: trace.reading,
        })
    }
}

/// In order of capacity. Each core takes some small caches, which evict much, and some large ones.
fn curve(trace: &Trace, capacities: &[u64]) -> Result<Vec<CurvePoint>, Error> {
    let (mut points, workers) = (Vec::new(), cores().min(capacities.len()));
    let shares = (0..workers).map(|first| Vec::from_iter(capacities[first..].iter().copied().step_by(workers)));
    let add = |(capacity_bytes, misses): (u64, Misses)| {
        let miss_ratio = misses.requests as f64 / trace.reading.requests as f64;
        let byte_miss_ratio = misses.bytes as f64 / trace.totals.bytes as f64;
        points.push(CurvePoint { capacity_bytes, miss_ratio, byte_miss_ratio });
        Ok(())
    };
    in_order(
        shares,
        workers,
        |it, deliver| it.iter().copied().zip(lru::misses(trace, &it)?).try_for_each(deliver),
        add,
    )?;
    points.sort_by_key(|point| point.capacity_bytes);
    Ok(points)
}

/// Round sizes, in steps of 1, 2 and 5, up to the first that holds everything.
fn capacities(distinct_bytes: u128) -> impl Iterator<Item = u64> {
    let all = u64::try_from(distinct_bytes).unwrap_or(u64::MAX);
    let round = (0..18).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
    let enough = round.clone().find(|&size| size >= all).unwrap_or(all);
    round.filter(move |size| (all / SMALLEST_CACHE..=enough).contains(size))
}

/// Least squares on the logarithms of rank and count.
fn zipf_slope(counts: &[u32]) -> Option<f64> {
    let (mut x, mut y, mut xx, mut xy) = (0.0, 0.0, 0.0, 0.0);
    for (rank, &count) in (1u32..).zip(counts) {
        let (rank, count) = (f64::from(rank).ln(), f64::from(count).ln());
        (x, y, xx, xy) = (x + rank, y + count, xx + rank * rank, xy + rank * count);
    }
    let n = counts.len() as f64;
    (counts.len() >= 3).then(|| ((n * xy - x * y) / (n * xx - x * x)).abs())
}

impl SizePercentiles {
    /// By nearest rank, of at least one size.
    fn of(mut sizes: Vec<u64>) -> Self {
        sizes.sort_unstable();
        let at = |percent: usize| sizes[(sizes.len() * percent).div_ceil(100) - 1];
        Self { p50: at(50), p90: at(90), p99: at(99), max: at(100) }
    }
}

/// Everything but the reading's warnings.
impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = |bytes: u128| format!("{:.1}", Size(u64::try_from(bytes).unwrap_or(u64::MAX)));
        let percent = |ratio: f64| format!("{:.1}%", ratio * 100.0);
        let [p50, p90, p99, max] =
            [self.size.p50, self.size.p90, self.size.p99, self.size.max].map(|at| size(at.into()));
        let of_bytes = self.best_byte_hit_ratio.map(|ratio| format!(", {} of bytes", percent(ratio)));
        let one_timers = percent(self.one_timers as f64 / self.documents as f64);
        let at_least = if self.reading.sizes_at_least > 0 { "at least " } else { "" };
        let rows = [
            ("format", self.reading.formats()),
            ("lines", self.reading.lines.to_string()),
            ("skipped", self.reading.skips()),
            ("requests", self.reading.requests.to_string()),
            ("documents", format!("{} ({at_least}{})", self.documents, size(self.distinct_bytes))),
            ("bytes", format!("{} ({})", self.bytes, size(self.bytes))),
            ("time span", format!("{:.1}", Interval::from_secs_f64(self.span_s))),
            ("one-timers", format!("{} ({one_timers} of documents)", self.one_timers)),
            ("Zipf slope", self.zipf.map_or("too few repeats to tell".to_owned(), |slope| format!("{slope:.2}"))),
            ("document size", format!("p50 {p50}, p90 {p90}, p99 {p99}, max {max}")),
            (
                "best hit ratio",
                format!(
                    "{} of requests{}, from a cold start",
                    percent(self.best_hit_ratio),
                    of_bytes.unwrap_or_default()
                ),
            ),
        ];
        rows.iter().try_for_each(|(name, value)| writeln!(f, "{name:<16}{value}"))?;
        if self.reading.broken_off > 0 {
            writeln!(f, "{:<16}{} downloads ended before their document did", "broken off", self.reading.broken_off)?;
        }
        if let Some(ratio) = self.reading.hit_ratio {
            let outcomes: Vec<_> =
                self.reading.outcomes.iter().map(|(name, count)| format!("{count} {name}")).collect();
            writeln!(f, "{:<16}{}, by its cache status: {}", "log's hit ratio", percent(ratio), outcomes.join(", "))?;
            if ratio > self.best_hit_ratio {
                writeln!(f, "{:<16}That is above the best, since the log's cache was warm, or ignores queries.", "")?;
            }
        }
        self.read_as.iter().try_for_each(|explanation| write!(f, "\n{explanation}"))?;
        if !self.lru.is_empty() {
            writeln!(f, "\nLRU capacity  miss ratio  byte miss ratio")?;
        }
        self.lru.iter().try_for_each(|point| {
            let (misses, bytes) = (percent(point.miss_ratio), percent(point.byte_miss_ratio));
            writeln!(f, "{:>12}  {misses:>10}  {bytes:>15}", size(point.capacity_bytes.into()))
        })?;
        if !self.lru.is_sorted_by(|smaller, larger| smaller.miss_ratio >= larger.miss_ratio) {
            writeln!(f, "A larger cache can miss more: it admits large documents, which push out many small ones.")?;
        }
        Ok(())
    }
}
