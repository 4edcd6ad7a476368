//! The misses of LRU caches of several capacities, in one pass over a trace.
//!
//! Stack distances would give every capacity at once, but only if no document were too large to store and no size
//! ever changed. Real logs have both. So the caches share only the order of uses, in which each has its own sizes.

use prefetch_index::prefetch_index;

use crate::Error;
use crate::trace::{Record, Trace};

/// The place in the order of uses at which no cache holds anything.
const NOWHERE: usize = 0;
/// In place of a document or a size.
const NO_DOCUMENT: u32 = u32::MAX;
const NO_COPY: u64 = u64::MAX;
/// Past uses are cleared out once there are as many as documents, and this many more.
const MOST_PAST: usize = 1 << 16;

#[derive(Clone, Copy, Default)]
pub(super) struct Misses {
    pub(super) requests: u64,
    pub(super) bytes: u128,
}

/// The cacheable requests so far. A use is past once its document has been used again.
struct Order {
    /// By place: the document, unless that use is past.
    documents: Vec<u32>,
    /// By document: the place of its last use.
    places: Vec<usize>,
}

struct Use {
    /// The place of the document's use before this one.
    previous: usize,
    size: u64,
    sent: u64,
}

struct Lru {
    /// By place, less `skipped`, from `oldest` on: the size of the copy that was last used there.
    sizes: Vec<u64>,
    /// The places that were cut off the start of `sizes`, so that a small cache takes little memory.
    skipped: usize,
    oldest: usize,
    capacity: u64,
    free: u64,
    misses: Misses,
}

/// For each of the `capacities`.
pub(super) fn misses(trace: &Trace, capacities: &[u64]) -> Result<Vec<Misses>, Error> {
    let mut order = Order { documents: vec![NO_DOCUMENT], places: vec![NOWHERE; trace.names.len()] };
    let mut caches: Vec<_> = capacities.iter().copied().map(Lru::new).collect();
    let (mut batches, mut uses, mut uncacheable) = (trace.spool.batches(), Vec::new(), Misses::default());
    while let Some(batch) = batches.read()? {
        if order.documents.len() > 2 * order.places.len() + MOST_PAST {
            let kept = order.clear_out();
            caches.iter_mut().for_each(|cache| cache.keep(&kept));
        }
        batch.iter().for_each(|record| prefetch_index(&order.places, record.document as usize));
        uses.clear();
        for record in batch {
            match record.marks.is_cacheable() {
                true => uses.push(order.add(record)),
                false => uncacheable = uncacheable.and(Misses { requests: 1, bytes: record.size.into() }),
            }
        }
        caches.iter_mut().for_each(|cache| cache.serve(&uses));
    }
    Ok(caches.iter().map(|cache| cache.misses.and(uncacheable)).collect())
}

impl Misses {
    fn and(self, other: Self) -> Self {
        Self { requests: self.requests + other.requests, bytes: self.bytes + other.bytes }
    }
}

impl Order {
    fn add(&mut self, record: &Record) -> Use {
        let previous = std::mem::replace(&mut self.places[record.document as usize], self.documents.len());
        self.documents[previous] = NO_DOCUMENT;
        self.documents.push(record.document);
        Use { previous, size: record.document_size(), sent: record.size }
    }

    /// Closes the gaps of the past uses. Returns the old place of each new one.
    fn clear_out(&mut self) -> Vec<usize> {
        let is_kept = |&place: &usize| place == NOWHERE || self.documents[place] != NO_DOCUMENT;
        let kept: Vec<_> = (0..self.documents.len()).filter(is_kept).collect();
        for (new, &old) in kept.iter().enumerate().skip(1) {
            self.documents[new] = self.documents[old];
            self.places[self.documents[new] as usize] = new;
        }
        self.documents.truncate(kept.len());
        kept
    }
}

impl Lru {
    fn new(capacity: u64) -> Self {
        Self {
            sizes: vec![NO_COPY],
            skipped: 0,
            oldest: NOWHERE + 1,
            capacity,
            free: capacity,
            misses: Misses::default(),
        }
    }

    fn keep(&mut self, kept: &[usize]) {
        self.oldest = kept.partition_point(|&place| place < self.oldest);
        for (new, old) in (NOWHERE + 1..).zip(&kept[self.oldest..]) {
            self.sizes[new] = self.sizes[old - self.skipped];
        }
        self.skipped = self.oldest - 1;
        self.sizes.truncate(kept.len() - self.skipped);
    }

    fn skip_evicted(&mut self) {
        let evicted = self.oldest - self.skipped - 1;
        if evicted > self.sizes.len() / 2 {
            self.sizes.drain(NOWHERE + 1..=evicted);
            self.skipped += evicted;
        }
    }

    /// Hits and misses cannot be predicted, so they take the same steps.
    fn serve(&mut self, uses: &[Use]) {
        use std::hint::select_unpredictable as select;
        self.skip_evicted();
        let Self { skipped, capacity, mut free, .. } = *self;
        let mut oldest = self.oldest - skipped;
        let place_of = |used: &Use, oldest| {
            select(used.previous >= oldest + skipped, used.previous.wrapping_sub(skipped), NOWHERE)
        };
        uses.iter().for_each(|used| prefetch_index(&self.sizes, place_of(used, oldest)));
        let (first, mut misses, mut bytes) = (self.sizes.len(), 0, 0);
        self.sizes.resize(first + uses.len(), NO_COPY);
        let sizes = &mut self.sizes[..];
        for (place, used) in (first..).zip(uses) {
            let held = std::mem::replace(&mut sizes[place_of(used, oldest)], NO_COPY);
            let is_miss = held == NO_COPY;
            let is_stored = is_miss & (used.size <= capacity);
            let needed = select(is_stored, used.size, 0);
            while free < needed {
                free += select(sizes[oldest] == NO_COPY, 0, sizes[oldest]);
                oldest += 1;
            }
            (free, sizes[place]) = (free - needed, select(is_stored, used.size, held));
            (misses, bytes) = (misses + u64::from(is_miss), bytes + select(is_miss, used.sent, 0));
        }
        (self.oldest, self.free) = (oldest + skipped, free);
        self.misses = self.misses.and(Misses { requests: misses, bytes: bytes.into() });
    }
}
