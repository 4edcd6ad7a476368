//! Requests replayed from logs.
//!
//! Each file is read once. [`input`] decompresses and decodes it, a parser from [`formats`] cuts each line into
//! fields, and [`entry`] gives those their meaning. Requests go to the [`spool`] as small records, which [`replay`]
//! then fits to a scenario's tree and pace.

mod collect;
mod columns;
mod detect;
mod entry;
mod file;
mod formats;
mod input;
mod lines;
mod names;
mod placing;
mod reading;
mod record;
mod replay;
mod source;
mod spool;
mod text;

use std::sync::{Arc, Mutex, PoisonError};

use cachetree_scenario::Invalid;
use cachetree_scenario::units::Interval;

use self::collect::Collector;
use self::names::Names;
pub use self::reading::Reading;
pub(crate) use self::record::{Place, Record};
pub(crate) use self::replay::{Playback, Replay};
pub(crate) use self::source::{Grouping, Source};
use self::spool::Spool;
pub(crate) use self::text::cells::is_formula;
use crate::Error;
use crate::crowds::Target;

/// The traces already read, so that a sweep reads each file, or standard input, once.
#[derive(Default)]
pub struct Traces(Mutex<Memo>);

#[derive(Default)]
struct Memo {
    traces: Vec<(Source, Arc<Trace>)>,
    has_read_stdin: bool,
}

impl Traces {
    /// The files that have been read.
    pub fn files(&self) -> Vec<std::path::PathBuf> {
        let memo = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        memo.traces.iter().flat_map(|(source, _)| source.files.clone()).collect()
    }

    fn get(&self, source: Source) -> Result<Arc<Trace>, Error> {
        // Held while reading, so that threads which want the same trace wait for it.
        let mut memo = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, trace)) = memo.traces.iter().find(|(known, _)| *known == source) {
            return Ok(Arc::clone(trace));
        }
        if source.files.iter().any(|file| input::is_stdin(file)) && std::mem::replace(&mut memo.has_read_stdin, true) {
            return Err(Invalid::new("standard input can be read only once").hint("save the trace to a file").into());
        }
        let trace = Arc::new(Trace::read(&source)?);
        memo.traces.push((source, Arc::clone(&trace)));
        Ok(trace)
    }
}

/// The requests of some files, in time order. There is at least one.
pub(crate) struct Trace {
    pub(crate) spool: Spool,
    /// Of the documents, numbered in order of first appearance.
    pub(crate) names: Names,
    pub(crate) documents: Vec<Document>,
    /// Each document's rank by request count, from 1.
    ranks: Vec<u32>,
    /// What [`Place::Label`] refers to.
    pub(crate) labels: Names,
    has_unlabelled: bool,
    pub(crate) has_uncacheable: bool,
    pub(crate) bytes: u128,
    largest_size: u64,
    /// The first and the last time, in nanoseconds.
    times: (i64, i64),
    pub(crate) reading: Reading,
}

#[derive(Clone, Copy)]
pub(crate) struct Document {
    pub(crate) requests: u64,
    /// As first logged.
    pub(crate) size: u64,
}

impl Trace {
    pub(crate) fn read(source: &Source) -> Result<Self, Error> {
        let mut collector = Collector::new(source.grouping);
        for path in &source.files {
            file::read(path, &source.options, &mut collector)?;
        }
        collector.finish()
    }

    pub(crate) fn span(&self) -> Interval {
        Interval(self.times.1.abs_diff(self.times.0))
    }

    pub(crate) fn name(&self, document: u64) -> String {
        if document >= self.names.len() as u64 {
            return document.to_string();
        }
        String::from_utf8_lossy(&self.names.get(document as u32)).into_owned()
    }

    pub(crate) fn find(&self, name: &str) -> Option<Target> {
        let index = self.names.find(name.as_bytes())? as usize;
        Some(Target { document: index as u64, size: self.documents[index].size, rank: self.ranks[index].into() })
    }
}
