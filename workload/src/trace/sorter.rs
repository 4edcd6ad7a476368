//! Puts records in time order, in bounded memory. Records of equal time stay in the order in which they came.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::record::Record;
use super::spool::Spool;
use crate::Error;
use crate::request::BATCH;

/// How many records are sorted at a time.
const CHUNK: usize = 1 << 17;
/// A record that belongs among so many of the latest is put there at once, which is quicker than sorting it later.
const NEAR: usize = 24;

pub(super) struct Sorter {
    spool: Spool,
    /// Records that wait to be sorted. It stays empty for as long as they come in order.
    chunk: Vec<Record>,
    chunk_length: usize,
    /// The page at which each sorted run ends, but for the last run. With only one, nothing needs merging.
    run_ends: Vec<usize>,
    last_time: i64,
}

impl Default for Sorter {
    fn default() -> Self {
        Self::with_chunks_of(CHUNK)
    }
}

impl Sorter {
    fn with_chunks_of(chunk_length: usize) -> Self {
        Self { spool: Spool::default(), chunk: Vec::new(), chunk_length, run_ends: Vec::new(), last_time: i64::MIN }
    }

    /// Lets this many bytes of records stay in memory.
    pub(super) fn allow(&mut self, bytes: usize) {
        self.spool.allowance = bytes;
    }

    pub(super) fn extend(&mut self, records: &[Record]) -> Result<(), Error> {
        let follows = records.first().is_none_or(|first| first.time >= self.last_time);
        if self.chunk.is_empty() && follows && records.is_sorted_by_key(|record| record.time) {
            return self.append(records);
        }
        records.iter().for_each(|&record| self.push(record));
        if self.chunk.len() >= self.chunk_length {
            // Servers log a request when it ends, a little out of order. The latest wait for those still to come.
            self.drain(self.chunk.len() - self.chunk_length / 4)?;
        }
        Ok(())
    }

    #[inline]
    fn push(&mut self, record: Record) {
        self.chunk.push(record);
        let Some(latest) = self.chunk.last_chunk_mut::<NEAR>().filter(|it| it[0].time <= record.time) else { return };
        let mut place = NEAR - 1;
        while latest[place - 1].time > record.time {
            latest[place] = latest[place - 1];
            latest[place - 1] = record;
            place -= 1;
        }
    }

    /// Moves the earliest `count` records from the chunk to the spool.
    fn drain(&mut self, count: usize) -> Result<(), Error> {
        let mut chunk = std::mem::take(&mut self.chunk);
        chunk.sort_by_key(|record| record.time);
        self.append(&chunk[..count])?;
        chunk.drain(..count);
        self.chunk = chunk;
        Ok(())
    }

    fn append(&mut self, sorted: &[Record]) -> Result<(), Error> {
        let (Some(first), Some(last)) = (sorted.first(), sorted.last()) else { return Ok(()) };
        if first.time < self.last_time {
            self.run_ends.push(self.spool.end_page()?);
        }
        self.last_time = last.time;
        sorted.chunks(BATCH).try_for_each(|batch| self.spool.push(batch))
    }

    pub(super) fn finish(mut self) -> Result<Spool, Error> {
        self.drain(self.chunk.len())?;
        self.run_ends.push(self.spool.end_page()?);
        if self.run_ends.len() == 1 { Ok(self.spool) } else { merge(&self.spool, &self.run_ends) }
    }
}

fn merge(spool: &Spool, run_ends: &[usize]) -> Result<Spool, Error> {
    let starts = std::iter::once(&0).chain(run_ends);
    let mut runs: Vec<_> = starts.zip(run_ends).map(|(&start, &end)| spool.batches_in(start..end)).collect();
    // Each run's next record: its time, the run, and its place in the run's current batch.
    let mut heads = BinaryHeap::new();
    for (run, batches) in runs.iter_mut().enumerate() {
        heads.extend(batches.read()?.map(|batch| Reverse((batch[0].time, run, 0))));
    }
    let (mut merged, mut batch) = (Spool::default(), Vec::with_capacity(BATCH));
    merged.allowance = spool.allowance;
    while let Some(mut earliest) = heads.peek_mut() {
        let Reverse((_, run, index)) = *earliest;
        batch.push(runs[run].current()[index]);
        if let Some(next) = runs[run].current().get(index + 1) {
            *earliest = Reverse((next.time, run, index + 1));
        } else if let Some(next) = runs[run].read()? {
            *earliest = Reverse((next[0].time, run, 0));
        } else {
            PeekMut::pop(earliest);
        }
        if batch.len() == BATCH {
            merged.push(&batch)?;
            batch.clear();
        }
    }
    if !batch.is_empty() {
        merged.push(&batch)?;
    }
    merged.end_page()?;
    Ok(merged)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::trace::record::{Marks, Place};

    proptest! {
        #[test]
        fn packing_spilling_and_merging_is_a_stable_sort(
            values in prop::collection::vec((prop_oneof![9 => -20i64..20, 1 => any::<i64>()], any::<u64>(), 0..64), 0..700),
            (batch, chunk, allowance) in (1usize..40, 1usize..150, 0usize..4000),
        ) {
            let record = |(index, &(time, size, shift)): (u32, &(i64, u64, i32))| Record {
                conditions: size,
                time,
                size: size >> shift,
                document: index,
                place: Place::Client(index).code(),
                marks: Marks((index % 2).into()),
                rest: size,
                took_us: index % 3,
                file: index / 5,
            };
            let mut records: Vec<Record> = (0..).zip(&values).map(record).collect();
            let mut sorter = Sorter::with_chunks_of(chunk);
            sorter.allow(allowance);
            records.chunks(batch).for_each(|batch| sorter.extend(batch).unwrap());
            let spool = sorter.finish().unwrap();
            let (mut batches, mut read) = (spool.batches(), Vec::new());
            while let Some(batch) = batches.read().unwrap() {
                read.extend_from_slice(batch);
            }
            records.sort_by_key(|record| record.time);
            prop_assert_eq!(read, records);
        }
    }
}
