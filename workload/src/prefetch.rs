//! Lets cache misses overlap, in safe code.
//!
//! It pays in two places. On the oracleGeneral trace of `benches/simulator.py`, it saves a tenth to a half of the
//! reading in the table of names, and a third of `trace stats` in its LRU.

/// How many requests are handled together.
pub(crate) const BATCH: usize = 256;

/// Reads `values` in a loop so tight that the processor waits for many at once. Later reads then find them cached.
#[inline]
pub(crate) fn prefetch(values: impl Iterator<Item = u64>) {
    std::hint::black_box(values.fold(0, u64::wrapping_add));
}
