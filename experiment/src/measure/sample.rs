//! The intervals of a run that simulates a sample of the documents.
//!
//! Each document is drawn by itself, so the variance of a total follows from what each adds to it (Horvitz and Thompson).
//! One that was certain to be drawn adds nothing.

use cachetree_core::{Asked, Cause, Completion, Counters, OriginLoad, Outcome, Pull, Sums};
use cachetree_scenario::Tree;
use cachetree_scenario::units::Capacity;
use cachetree_workload::Sampled;
use rustc_hash::FxHashMap;

use super::measurement::Measurement;
use crate::results::{SampleResult, Warning};
use crate::study::metric::{HIT_RATIO, ORIGIN_BYTES, ORIGIN_REQUESTS};

/// The standard deviations that a 95% interval reaches to either side.
const REACH: f64 = 1.96;
/// A sample is too small where the origin's load is less sure than this.
const WIDE_MARGIN: f64 = 0.1;
/// Or where fewer documents than this were left to chance, since the variance is then a guess itself.
const FEW_DOCUMENTS: usize = 300;
/// Or where the full caches of a tier hold fewer copies each. One copy then pushes out much of the rest.
const FEW_COPIES: u64 = 30;
/// With fewer simulated requests in the busiest step, chance alone would raise the peak by more than a tenth.
const FEW_FOR_A_PEAK: f64 = 1000.0;

// What a document adds to the totals, as indices.
const REQUESTS: usize = 0;
const BYTES: usize = 1;
const MISSES: usize = 2;
const MISSED_BYTES: usize = 3;
const PULLS: usize = 4;
const PULLED_BYTES: usize = 5;

#[derive(Default)]
struct Document {
    stands_for: u32,
    adds: [f32; 6],
}

pub(crate) struct Spread {
    sampled: Sampled,
    /// The documents that stand for others too.
    documents: FxHashMap<u64, Document>,
    /// The requests that were simulated and counted.
    simulated: u64,
}

impl Spread {
    pub(super) fn new(sampled: Sampled) -> Self {
        Self { sampled, documents: FxHashMap::default(), simulated: 0 }
    }

    pub(crate) fn ended(&mut self, asked: &Asked, completion: &Completion) {
        if asked.is_counted {
            self.simulated += 1;
            let served = completion.result.ok();
            let is_miss = served.is_none_or(|served| served.outcome == Outcome::Miss);
            let (bytes, hit_bytes) = served.map_or((0, 0), |served| (served.size, served.hit_bytes));
            self.add(asked.document, asked.stands_for, [1, bytes, is_miss.into(), bytes - hit_bytes, 0, 0]);
        }
    }

    pub(crate) fn pulled(&mut self, pull: &Pull) {
        if pull.is_counted {
            self.add(pull.document, pull.stands_for, [0, 0, 0, 0, pull.requests.into(), pull.bytes]);
        }
    }

    /// Whether the step in which the origin has the most `requests` is the busiest by more than chance.
    pub(super) fn tells_peak(&self, requests: u64) -> bool {
        requests as f64 * self.sampled.share >= FEW_FOR_A_PEAK
    }

    fn add(&mut self, document: u64, stands_for: u32, amounts: [u64; 6]) {
        if stands_for > 1 {
            let document = self.documents.entry(document).or_default();
            document.stands_for = stands_for;
            document.adds.iter_mut().zip(amounts).for_each(|(sum, amount)| *sum += stands_for as f32 * amount as f32);
        }
    }

    /// The standard deviation of a total, to which each document adds what `of` gives.
    fn deviation(&self, of: impl Fn([f64; 6]) -> f64) -> f64 {
        let all = || self.documents.values().map(|it| (it.stands_for, it.adds.map(f64::from)));
        // Where the requests are made to add up to the log's, only what does not go with their number is left to chance.
        let (total, requests) = all().fold((0.0, 0.0), |sums, (_, adds)| (sums.0 + of(adds), sums.1 + adds[REQUESTS]));
        let per_request = if self.sampled.is_balanced && requests > 0.0 { total / requests } else { 0.0 };
        let variance = |(stands_for, adds): (u32, [f64; 6])| {
            (1.0 - 1.0 / f64::from(stands_for)) * (of(adds) - per_request * adds[REQUESTS]).powi(2)
        };
        all().map(variance).sum::<f64>().sqrt()
    }
}

impl Measurement<'_> {
    /// `all` are the sums of all requests.
    pub(super) fn sample(&self, all: &Sums, counters: &Counters) -> Option<SampleResult> {
        let spread = self.spread.as_ref()?;
        let origin = counters.vertices[Tree::ORIGIN.index()].cache;
        let OriginLoad { requests: evicted, bytes: evicted_bytes } =
            self.tally.origin.by_cause()[Cause::Evicted as usize];
        let [pulls, pulled_bytes] = [PULLS, PULLED_BYTES].map(|index| spread.deviation(|adds| adds[index]));
        // A sample that has too much by chance also crowds the caches by as much, and so raises the misses for lack of
        // room about in proportion. The two errors go the same way.
        let crowding = (pulls / origin.requests.max(1) as f64).max(pulled_bytes / origin.bytes.max(1) as f64);
        let margin = |deviation: f64, evicted: u64| REACH * (deviation + crowding * evicted as f64);
        let total =
            |value: u64, margin: f64| ((value as f64 - margin).max(0.0).round(), (value as f64 + margin).round());
        let ratio = |hits: u64, of: u64, [missed, asked]: [usize; 2], evicted: u64| {
            let hit_ratio = hits as f64 / of.max(1) as f64;
            let deviation = spread.deviation(|adds| adds[missed] - (1.0 - hit_ratio) * adds[asked]);
            let margin = margin(deviation, evicted) / of.max(1) as f64;
            ((hit_ratio - margin).max(0.0), (hit_ratio + margin).min(1.0))
        };
        let intervals = [
            (HIT_RATIO.path, ratio(all.hits, all.requests, [MISSES, REQUESTS], evicted)),
            ("byte_hit_ratio", ratio(all.hit_bytes, all.bytes, [MISSED_BYTES, BYTES], evicted_bytes)),
            (ORIGIN_REQUESTS.path, total(origin.requests, margin(pulls, evicted))),
            (ORIGIN_BYTES.path, total(origin.bytes, margin(pulled_bytes, evicted_bytes))),
        ];
        let ci95 = intervals.into_iter().map(|(metric, interval)| (metric.to_owned(), interval)).collect();
        Some(SampleResult { share: spread.sampled.share, requests: spread.simulated, ci95 })
    }

    pub(super) fn small_sample(&self, sample: &SampleResult, counters: &Counters) -> Option<Warning> {
        let spread = self.spread.as_ref().filter(|spread| !spread.sampled.has_all())?;
        let (tree, documents) = (&self.scenario.tree, spread.documents.len());
        let margin = sample.widest_margin();
        let mut full = vec![(0, 0); tree.tiers.len()];
        for site in &tree.sites {
            let counted = &counters.vertices[site.vertex.index()];
            if counted.cache.evictions > 0
                && site.cache.as_ref().is_some_and(|cache| cache.capacity != Capacity::Unlimited)
            {
                full[site.tier] = (full[site.tier].0 + counted.holdings.objects, full[site.tier].1 + 1);
            }
        }
        let copies = full.into_iter().filter_map(|(copies, caches)| copies.checked_div(caches)).min();
        let (documents, copies) =
            (Some(documents).filter(|&it| it < FEW_DOCUMENTS), copies.filter(|&it| it < FEW_COPIES));
        let is_small = margin > WIDE_MARGIN || documents.is_some() || copies.is_some();
        is_small.then_some(Warning::SmallSample { margin, documents, copies })
    }
}
