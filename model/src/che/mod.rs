//! LRU caches in one or two levels, by their characteristic times, after Che, Tung and Wang.
//!
//! A cache keeps a document for a nearly constant time after its last request. That time is the one in which as many
//! distinct documents are asked for as the cache holds. Capacities count documents.

mod cache;
mod hierarchy;
mod stream;

pub use cache::{Cache, lru};
pub use hierarchy::{Hierarchy, Leaf, Misses, Solution};
pub use stream::Gaps;

pub(crate) const SOURCE: &str = "Che et al.";
