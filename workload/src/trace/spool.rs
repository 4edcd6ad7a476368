//! Keeps packed records for replay: in memory up to an allowance, and beyond it in a scratch file that has no name.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::packed;
use super::record::Record;
use crate::Error;

/// A page ends with the batch that takes it past this.
const PAGE_BYTES: usize = 32 << 10;

pub(super) fn failed(source: io::Error) -> Error {
    let folder = std::env::temp_dir();
    Error::Io { action: format!("keep the trace in {} (TMPDIR names another folder)", folder.display()), source }
}

/// Once written, any number of threads can read it at once.
#[derive(Default)]
pub(crate) struct Spool {
    pages: Vec<Page>,
    /// The page being written.
    open: Vec<u8>,
    /// How many bytes may stay in memory.
    pub(super) allowance: usize,
    bytes_in_memory: usize,
    file: Option<File>,
    bytes_in_file: u64,
    digest: u64,
}

enum Page {
    InMemory(Box<[u8]>),
    InFile { start: u64, length: usize },
}

impl Spool {
    /// Adds a batch that is not empty.
    pub(super) fn push(&mut self, records: &[Record]) -> Result<(), Error> {
        packed::pack(records, &mut self.open);
        if self.open.len() >= PAGE_BYTES {
            self.end_page()?;
        }
        Ok(())
    }

    /// Makes all records readable, and returns the number of pages.
    pub(super) fn end_page(&mut self) -> Result<usize, Error> {
        if self.open.is_empty() {
            return Ok(self.pages.len());
        }
        self.digest = xxh3_64_with_seed(&self.open, self.digest);
        let length = self.open.len();
        if self.bytes_in_memory + length <= self.allowance {
            self.pages.push(Page::InMemory(self.open[..].into()));
            self.bytes_in_memory += length;
        } else {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(tempfile::tempfile().map_err(failed)?),
            };
            file.write_all(&self.open).map_err(failed)?;
            self.pages.push(Page::InFile { start: self.bytes_in_file, length });
            self.bytes_in_file += length as u64;
        }
        self.open.clear();
        Ok(self.pages.len())
    }

    /// A hash of all records.
    pub(super) fn digest(&self) -> u64 {
        self.digest
    }

    pub(crate) fn batches(&self) -> Batches<'_> {
        self.batches_in(0..self.pages.len())
    }

    pub(super) fn for_each(&self, mut visit: impl FnMut(&Record)) -> Result<(), Error> {
        let mut batches = self.batches();
        while let Some(batch) = batches.read()? {
            batch.iter().for_each(&mut visit);
        }
        Ok(())
    }

    pub(super) fn batches_in(&self, pages: Range<usize>) -> Batches<'_> {
        Batches { spool: self, pages, page: Cow::Borrowed(&[]), unread: 0, records: Vec::new() }
    }

    fn page(&self, index: usize) -> io::Result<Cow<'_, [u8]>> {
        match self.pages[index] {
            Page::InMemory(ref bytes) => Ok(Cow::Borrowed(bytes)),
            Page::InFile { start, length } => {
                let mut bytes = vec![0; length];
                self.file.as_ref().expect("a page was written to it").read_exact_at(&mut bytes, start)?;
                Ok(Cow::Owned(bytes))
            }
        }
    }
}

/// One pass over some pages.
pub(crate) struct Batches<'a> {
    spool: &'a Spool,
    pages: Range<usize>,
    page: Cow<'a, [u8]>,
    /// How many bytes at the end of `page` are yet to be unpacked.
    unread: usize,
    records: Vec<Record>,
}

impl Batches<'_> {
    /// The next batch, or `None` at the end.
    pub(crate) fn read(&mut self) -> Result<Option<&[Record]>, Error> {
        if self.unread == 0 {
            let Some(index) = self.pages.next() else { return Ok(None) };
            self.page = self.spool.page(index).map_err(failed)?;
            self.unread = self.page.len();
        }
        self.unread = packed::unpack(&self.page[self.page.len() - self.unread..], &mut self.records).len();
        Ok(Some(&self.records))
    }

    /// The batch that was read last.
    #[inline]
    pub(super) fn current(&self) -> &[Record] {
        &self.records
    }
}
