//! The expected request counts under Zipf popularity, for any number of documents.

use super::sizes::Sizes;
use crate::census::{Census, Class, Count};

/// Ranks up to this one are summed one by one, and the rest in classes.
const EXACT_RANKS: u64 = 10_000;
/// A class spans this fraction of its first rank.
const CLASS_WIDTH: u64 = 100;

/// `mean_size` stands for the sizes of documents beyond the exact ranks.
pub(super) fn census(documents: u64, slope: f64, requests: f64, sizes: &Sizes, mean_size: f64) -> Census {
    let mut ranges = Vec::new();
    let mut first = 1;
    while first <= documents {
        let count = if first <= EXACT_RANKS { 1 } else { (first / CLASS_WIDTH).min(documents - first + 1) };
        let bytes = if count == 1 { sizes.of(first) as f64 } else { count as f64 * mean_size };
        let middle = first as f64 + (count - 1) as f64 / 2.0;
        ranges.push((count as f64, bytes, middle.powf(-slope)));
        first += count;
    }
    let total: f64 = ranges.iter().map(|(documents, _, weight)| documents * weight).sum();
    let class = |(documents, bytes, weight): (f64, f64, f64)| Class {
        documents,
        bytes,
        requests_each: Count::About(requests * weight / total),
    };
    Census(ranges.into_iter().map(class).collect())
}
