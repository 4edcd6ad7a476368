//! Keeps records in time order: in memory while they are few, and then in a scratch file that has no name.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::record::Record;
use crate::Error;

/// How many records are held, and sorted, in memory.
const CHUNK: usize = 1 << 18;
/// How many are read or written at a time.
const BLOCK: usize = 4096;

fn failed(source: io::Error) -> Error {
    let folder = std::env::temp_dir();
    Error::Io { action: format!("keep the trace in {} (TMPDIR names another folder)", folder.display()), source }
}

/// Takes records in any order.
pub(super) struct Sorter {
    chunk: Vec<Record>,
    chunk_length: usize,
    file: Option<File>,
    /// The sorted stretches of the file. Sorted input makes just one, which needs no merging.
    runs: Vec<Range<u64>>,
    last_time: i64,
}

impl Default for Sorter {
    fn default() -> Self {
        Self::with_chunks_of(CHUNK)
    }
}

impl Sorter {
    fn with_chunks_of(chunk_length: usize) -> Self {
        Self { chunk: Vec::new(), chunk_length, file: None, runs: Vec::new(), last_time: i64::MIN }
    }

    #[inline]
    pub(super) fn push(&mut self, record: Record) -> Result<(), Error> {
        if self.chunk.len() == self.chunk_length {
            self.spill().map_err(failed)?;
        }
        self.chunk.push(record);
        Ok(())
    }

    fn spill(&mut self) -> io::Result<()> {
        self.chunk.sort_by_key(|record| record.time);
        let (Some(first), Some(last)) = (self.chunk.first(), self.chunk.last()) else { return Ok(()) };
        let start = self.runs.last().map_or(0, |run| run.end);
        let end = start + self.chunk.len() as u64;
        match self.runs.last_mut() {
            Some(run) if first.time >= self.last_time => run.end = end,
            _ => self.runs.push(start..end),
        }
        self.last_time = last.time;
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        for block in self.chunk.chunks(BLOCK) {
            file.write_all(block.iter().map(Record::encode).collect::<Vec<_>>().as_flattened())?;
        }
        self.chunk.clear();
        Ok(())
    }

    /// Records of equal time stay in the order in which they came.
    pub(super) fn finish(mut self) -> Result<Spool, Error> {
        if self.file.is_some() {
            self.spill().map_err(failed)?;
        }
        let Some(file) = self.file else {
            self.chunk.sort_by_key(|record| record.time);
            return Ok(Spool { length: self.chunk.len() as u64, store: Store::Memory(self.chunk) });
        };
        let spool = Spool { length: self.runs.last().map_or(0, |run| run.end), store: Store::File(Mutex::new(file)) };
        if self.runs.len() == 1 { Ok(spool) } else { merge(&spool, self.runs, self.chunk_length) }
    }
}

fn merge(spool: &Spool, runs: Vec<Range<u64>>, chunk_length: usize) -> Result<Spool, Error> {
    let block = (CHUNK / runs.len()).clamp(64, BLOCK);
    let mut runs: Vec<Records<'_>> = runs.into_iter().map(|run| spool.stretch(run, block)).collect();
    let mut heads: Vec<Option<Record>> = runs.iter_mut().map(Iterator::next).collect();
    let key = |(run, head): (usize, &Option<Record>)| Some(Reverse((head.as_ref()?.time, run)));
    let mut order: BinaryHeap<_> = heads.iter().enumerate().filter_map(key).collect();
    let mut merged = Sorter::with_chunks_of(chunk_length);
    while let Some(mut earliest) = order.peek_mut() {
        let Reverse((_, run)) = *earliest;
        if let Some(record) = std::mem::replace(&mut heads[run], runs[run].next()) {
            merged.push(record)?;
        }
        match key((run, &heads[run])) {
            Some(key) => *earliest = key,
            None => drop(PeekMut::pop(earliest)),
        }
    }
    runs.into_iter().try_for_each(Records::finish)?;
    merged.finish()
}

/// Records in time order, which any number of threads can read at once.
pub(crate) struct Spool {
    store: Store,
    length: u64,
}

enum Store {
    Memory(Vec<Record>),
    File(Mutex<File>),
}

impl Spool {
    pub(crate) fn records(&self) -> Records<'_> {
        self.stretch(0..self.length, BLOCK)
    }

    fn stretch(&self, unread: Range<u64>, block_length: usize) -> Records<'_> {
        Records { store: &self.store, unread, block_length, block: Vec::new(), next: 0, error: None }
    }
}

pub(crate) struct Records<'a> {
    store: &'a Store,
    unread: Range<u64>,
    block_length: usize,
    block: Vec<[u8; Record::LENGTH]>,
    next: usize,
    error: Option<io::Error>,
}

impl Records<'_> {
    /// Reports the error that ended the records early, if one did.
    pub(crate) fn finish(self) -> Result<(), Error> {
        self.error.map_or(Ok(()), |error| Err(failed(error)))
    }

    fn refill(&mut self) {
        let start = self.unread.start;
        let length = (self.unread.end - start).min(self.block_length as u64) as usize;
        (self.unread.start, self.next) = (start + length as u64, 0);
        match self.store {
            Store::Memory(records) => {
                self.block.clear();
                self.block.extend(records[start as usize..][..length].iter().map(Record::encode));
            }
            Store::File(file) => {
                self.block.resize(length, [0; Record::LENGTH]);
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                let sought = file.seek(SeekFrom::Start(start * Record::LENGTH as u64));
                if let Err(error) = sought.and_then(|_| file.read_exact(self.block.as_flattened_mut())) {
                    self.block.clear();
                    (self.unread.start, self.error) = (self.unread.end, Some(error));
                }
            }
        }
    }
}

impl Iterator for Records<'_> {
    type Item = Record;

    #[inline]
    fn next(&mut self) -> Option<Record> {
        if self.next == self.block.len() {
            self.refill();
        }
        let record = Record::decode(self.block.get(self.next)?);
        self.next += 1;
        Some(record)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::trace::Place;

    proptest! {
        #[test]
        fn spilling_and_merging_is_a_stable_sort(times in prop::collection::vec(-20i64..20, 0..400), chunk in 1usize..150) {
            let record = |(index, &time): (u32, &i64)| Record::new(time, index, 7, index % 2 == 0, Place::Client(index));
            let mut records: Vec<Record> = (0..).zip(&times).map(record).collect();
            let mut sorter = Sorter::with_chunks_of(chunk);
            records.iter().for_each(|&record| sorter.push(record).unwrap());
            let spool = sorter.finish().unwrap();
            records.sort_by_key(|record| record.time);
            prop_assert_eq!(spool.records().collect::<Vec<_>>(), records);
        }
    }
}
