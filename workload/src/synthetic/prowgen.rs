//! Exact request counts in an order with temporal locality, after the ProWGen generator of Busari and Williamson.

use std::collections::BTreeMap;

use cachetree_scenario::{Invalid, spec};
use rand::RngExt;

use super::sizes::Sizes;
use crate::random::Random;

const MAX_DOCUMENTS: u64 = 50_000_000;
const MAX_REQUESTS: u64 = 4_000_000_000;
/// As in ProWGen, a document with this many requests is smaller than `POPULAR_SIZE`.
const POPULAR_REQUESTS: u32 = 100;
const POPULAR_SIZE: u64 = 10 * 1024;

/// How often each document is requested.
pub(super) struct Plan {
    /// For the documents that are requested again, by rank: the requests for it and all before it.
    cumulative: Vec<u32>,
    popular_sizes: Vec<u64>,
    documents: u32,
    pub(super) requests: u32,
    stack: usize,
}

impl Plan {
    pub(super) fn check(
        keys: spec::Prowgen,
        documents: u64,
        slope: f64,
        requests: u64,
        sizes: &Sizes,
    ) -> Result<Self, Invalid> {
        if documents > MAX_DOCUMENTS || requests > MAX_REQUESTS {
            return Err(Invalid::new(format!(
                "`prowgen` has a limit of {MAX_DOCUMENTS} documents and {MAX_REQUESTS} requests"
            )));
        }
        let one_timers = (documents as f64 * keys.one_timers.map_or(0.7, |share| share.0)).round() as u64;
        let weights: Vec<f64> = (1..=documents - one_timers).map(|rank| (rank as f64).powf(-slope)).collect();
        let twice_each = weights.last().map_or(0.0, |least| 2.0 * weights.iter().sum::<f64>() / least);
        let needed = one_timers.saturating_add(twice_each.ceil() as u64);
        if requests < needed || (weights.is_empty() && requests > needed) {
            let bound = if weights.is_empty() { "exactly" } else { "at least" };
            return Err(Invalid::new(format!(
                "these documents need {bound} {needed} requests, and the rate and the duration make {requests}"
            ))
            .hint("all but the one-timers are requested at least twice: change `duration`, `documents` or `zipf`"));
        }
        let mut counts = apportion(requests - one_timers, &weights);
        let popular = counts.iter().take_while(|&&count| count >= POPULAR_REQUESTS).count() as u64;
        for index in 1..counts.len() {
            counts[index] += counts[index - 1];
        }
        Ok(Self {
            cumulative: counts,
            popular_sizes: (1..=popular).map(|document| sizes.below(document, POPULAR_SIZE)).collect(),
            documents: documents as u32,
            requests: requests as u32,
            stack: keys.stack.unwrap_or(1000) as usize,
        })
    }

    /// Each document's requests, by rank.
    pub(super) fn counts(&self) -> impl Iterator<Item = u32> + '_ {
        let before = std::iter::once(&0).chain(&self.cumulative);
        let repeated = self.cumulative.iter().zip(before).map(|(through, before)| through - before);
        repeated.chain(std::iter::repeat(1)).take(self.documents as usize)
    }

    pub(super) fn popular_size(&self, document: u64) -> Option<u64> {
        self.popular_sizes.get(usize::try_from(document - 1).ok()?).copied()
    }

    pub(super) fn order(&self) -> Order<'_> {
        Order {
            plan: self,
            remaining: self.counts().take(self.cumulative.len()).collect(),
            stacked_at: vec![None; self.cumulative.len()],
            stack: BTreeMap::new(),
            pool: (0..self.documents).collect(),
            step: 0,
        }
    }
}

/// Shares `total` out in proportion to `weights`, by largest remainder.
fn apportion(total: u64, weights: &[f64]) -> Vec<u32> {
    let scale = total as f64 / weights.iter().sum::<f64>();
    let mut counts: Vec<u32> = weights.iter().map(|weight| (weight * scale) as u32).collect();
    let left = total.saturating_sub(counts.iter().map(|&count| u64::from(count)).sum());
    let remainder = |index: u32| (weights[index as usize] * scale).fract();
    let mut order: Vec<u32> = (0..weights.len() as u32).collect();
    if (left as usize) < order.len() {
        order.select_nth_unstable_by(left as usize, |&a, &b| remainder(b).total_cmp(&remainder(a)).then(a.cmp(&b)));
    }
    for &index in order.iter().take(left as usize) {
        counts[index as usize] += 1;
    }
    counts
}

/// The dynamic LRU stack model. Documents are indices here, from 0.
///
/// A stacked document is chosen with its share of all requests as the probability. Otherwise one is chosen uniformly
/// from the pool. The chosen one goes to the top unless it is finished, and the bottom one returns to the pool.
pub(super) struct Order<'a> {
    plan: &'a Plan,
    remaining: Vec<u32>,
    stacked_at: Vec<Option<u32>>,
    /// By the step of the last request, so the bottom comes first.
    stack: BTreeMap<u32, u32>,
    /// Unfinished documents outside the stack.
    pool: Vec<u32>,
    step: u32,
}

impl Order<'_> {
    /// The next document's number, from 1. There are as many as the plan has requests.
    pub(super) fn draw(&mut self, random: &mut Random) -> u64 {
        let document = self.take(random);
        if let Some(remaining) = self.remaining.get_mut(document as usize).filter(|remaining| **remaining > 1) {
            *remaining -= 1;
            self.push(document);
        }
        u64::from(document) + 1
    }

    fn take(&mut self, random: &mut Random) -> u32 {
        loop {
            // Drawing from all documents and keeping only a stacked one saves summing over the stack.
            let ticket = random.random_range(0..self.plan.requests);
            let index = self.plan.cumulative.partition_point(|&through| through <= ticket);
            if let Some(step) = self.stacked_at.get_mut(index).and_then(Option::take) {
                self.stack.remove(&step);
                return index as u32;
            }
            if !self.pool.is_empty() {
                return self.pool.swap_remove(random.random_range(0..self.pool.len()));
            }
        }
    }

    fn push(&mut self, document: u32) {
        self.step += 1;
        self.stack.insert(self.step, document);
        self.stacked_at[document as usize] = Some(self.step);
        if self.stack.len() > self.plan.stack
            && let Some((_, bottom)) = self.stack.pop_first()
        {
            self.stacked_at[bottom as usize] = None;
            self.pool.push(bottom);
        }
    }
}
