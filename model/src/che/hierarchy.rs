//! Leaves below one root, all LRU, that each keep whatever passes them.

use std::collections::{BTreeMap, BTreeSet};

use super::cache::{Cache, lru, time_to_fill};
use super::stream::{Gaps, Stream};
use crate::Zipf;
use crate::zipf::sample_ranks;

/// One or more leaves that are alike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leaf {
    pub count: u32,
    /// Requests per second at each; above zero.
    pub rate: f64,
    /// 0 stands for clients of the root itself.
    pub capacity: u64,
    /// The document, counted from 0, that is most popular here. Ranks rise from it and wrap around.
    pub favourite: u64,
}

/// The paper's uncooperative two-level hierarchy.
#[derive(Clone, Debug)]
pub struct Hierarchy {
    pub zipf: Zipf,
    pub leaves: Vec<Leaf>,
    pub root_capacity: u64,
}

/// One leaf's requests, and those that miss it and then the root, per second.
#[derive(Clone, Copy, Debug, Default)]
pub struct Misses {
    pub requests: f64,
    pub leaf: f64,
    pub root: f64,
}

/// The steady state of a [`Hierarchy`].
#[derive(Clone, Debug)]
pub struct Solution {
    hierarchy: Hierarchy,
    gaps: Gaps,
    /// By [`Hierarchy::leaves`].
    pub leaves: Vec<Cache>,
    /// The root's characteristic time.
    pub root_time: f64,
    /// Over all documents, by [`Hierarchy::leaves`].
    pub misses: Vec<Misses>,
}

/// Documents that a sum treats as one: the most popular of some leaf, or one after it.
#[derive(Clone, Copy)]
struct Sample {
    first: u64,
    /// 1 for `first` itself.
    position: f64,
    weight: f64,
}

impl Hierarchy {
    /// The paper's case studies: 20,000 documents, and four leaves that each hold 200 and take 2 requests a second.
    pub fn paper(slope: f64, shift: u64, root_capacity: u64) -> Self {
        let leaves = (0..4).map(|leaf| Leaf { count: 1, rate: 2.0, capacity: 200, favourite: leaf * shift }).collect();
        Self { zipf: Zipf::new(20_000, slope), leaves, root_capacity }
    }

    /// The number of terms in one sum over leaves and documents.
    pub(crate) fn terms(&self) -> usize {
        self.samples().count() * self.leaves.len()
    }

    /// Between two favourites every leaf's popularity falls smoothly, so each such stretch is sampled on its own.
    fn samples(&self) -> impl Iterator<Item = Sample> {
        let documents = self.zipf.documents();
        let starts: BTreeSet<u64> = self.leaves.iter().map(|leaf| leaf.favourite % documents).collect();
        let starts = Vec::from_iter(starts);
        (0..starts.len()).flat_map(move |index| {
            let first = starts[index];
            let length = starts.get(index + 1).map_or(documents - first + starts[0], |next| next - first);
            sample_ranks(length).map(move |(position, weight)| Sample { first, position, weight })
        })
    }

    fn request_rate(&self, leaf: &Leaf, sample: Sample) -> f64 {
        let ahead = i128::from(sample.first) - i128::from(leaf.favourite);
        leaf.rate * self.zipf.probability(ahead.rem_euclid(self.zipf.documents().into()) as f64 + sample.position)
    }

    /// The chance that no leaf misses a document in a window of length `time`, so that the root lacks it.
    fn silence(&self, streams: &[Stream], gaps: Gaps, time: f64) -> f64 {
        streams.iter().zip(&self.leaves).map(|(it, leaf)| it.silence(gaps, time).powi(leaf.count as i32)).product()
    }

    pub fn solve(self, gaps: Gaps) -> Solution {
        let mut at_unit_rate = BTreeMap::new();
        let cache = |leaf: &Leaf| {
            let unit = *at_unit_rate.entry(leaf.capacity).or_insert_with(|| lru(&self.zipf, 1.0, leaf.capacity));
            Cache { characteristic_time: unit.characteristic_time / leaf.rate, ..unit }
        };
        let leaves = self.leaves.iter().map(cache).collect();
        let mut solution = Solution { hierarchy: self, gaps, leaves, root_time: f64::INFINITY, misses: Vec::new() };
        solution.root_time = solution.solve_root();
        solution.misses = solution.sum_misses();
        solution
    }
}

impl Solution {
    /// The share of all requests that reach the origin.
    pub fn miss_ratio(&self) -> f64 {
        let total = self.total(&self.misses);
        total.root / total.requests
    }

    /// One document, counted from 0, by [`Hierarchy::leaves`].
    pub fn document(&self, document: u64) -> Vec<Misses> {
        self.misses_of(Sample { first: document, position: 1.0, weight: 1.0 })
    }

    /// Adds up the leaves of [`Self::misses`] or [`Self::document`].
    pub fn total(&self, by_leaf: &[Misses]) -> Misses {
        let counts = self.hierarchy.leaves.iter().map(|leaf| f64::from(leaf.count));
        by_leaf.iter().zip(counts).fold(Misses::default(), |total, (misses, count)| total.plus(misses, count))
    }

    fn streams(&self, sample: Sample) -> Vec<Stream> {
        let leaves = self.hierarchy.leaves.iter().zip(&self.leaves);
        leaves
            .map(|(leaf, it)| Stream::new(self.hierarchy.request_rate(leaf, sample), it.characteristic_time))
            .collect()
    }

    /// Equations (16) and (17).
    fn solve_root(&self) -> f64 {
        let Hierarchy { zipf, leaves, root_capacity } = &self.hierarchy;
        if *root_capacity >= zipf.documents() {
            return f64::INFINITY;
        }
        let samples: Vec<_> = self.hierarchy.samples().map(|sample| (sample.weight, self.streams(sample))).collect();
        let rate = leaves.iter().map(|leaf| f64::from(leaf.count) * leaf.rate).sum();
        time_to_fill(*root_capacity, rate, |time| {
            samples.iter().map(|(weight, it)| weight * (1.0 - self.hierarchy.silence(it, self.gaps, time))).sum()
        })
    }

    fn sum_misses(&self) -> Vec<Misses> {
        let mut totals = vec![Misses::default(); self.leaves.len()];
        for sample in self.hierarchy.samples() {
            for (total, misses) in totals.iter_mut().zip(self.misses_of(sample)) {
                *total = total.plus(&misses, sample.weight);
            }
        }
        totals
    }

    /// A leaf's miss also misses the root if no leaf has asked for the document within the root's time.
    fn misses_of(&self, sample: Sample) -> Vec<Misses> {
        let (streams, time) = (self.streams(sample), self.root_time);
        let all_silent = self.hierarchy.silence(&streams, self.gaps, time);
        let misses = |(stream, leaf): (&Stream, &Leaf)| {
            let others_silent = if all_silent > 0.0 { all_silent / stream.silence(self.gaps, time) } else { 0.0 };
            let root = stream.rate * stream.survival(self.gaps, time) * others_silent;
            Misses { requests: self.hierarchy.request_rate(leaf, sample), leaf: stream.rate, root }
        };
        streams.iter().zip(&self.hierarchy.leaves).map(misses).collect()
    }
}

impl Misses {
    fn plus(self, other: &Self, times: f64) -> Self {
        Self {
            requests: self.requests + times * other.requests,
            leaf: self.leaf + times * other.leaf,
            root: self.root + times * other.root,
        }
    }
}
