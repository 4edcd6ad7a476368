//! The file of `--requests`.
//!
//! Runs end in any order, and a run's number is known only once the models have answered. So rows go to one unnamed
//! scratch file in blocks, and are put in order at the end.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use cachetree_experiment::results::Results;
use cachetree_experiment::{Asked, Completion, Engine, Task};
use cachetree_report::csv;

use crate::output::{self, Staged, Unwritable};

const BLOCK_BYTES: usize = 1 << 18;

pub(super) struct RequestLog {
    path: PathBuf,
    spool: Mutex<Spool>,
}

struct Spool {
    file: File,
    /// By task: the offset and length of each block.
    blocks: BTreeMap<usize, Vec<(u64, usize)>>,
}

impl RequestLog {
    pub(super) fn new(path: &Path) -> Result<Self, Unwritable> {
        let file = output::scratch_for(path).map_err(Unwritable::at(path))?;
        Ok(Self { path: path.to_owned(), spool: Mutex::new(Spool { file, blocks: BTreeMap::new() }) })
    }

    pub(super) fn rows<'a>(&'a self, task: &'a Task) -> Rows<'a> {
        Rows { log: self, task, block: Vec::new(), error: None }
    }

    pub(super) fn save(self, results: &Results) -> Result<(), Unwritable> {
        let Spool { mut file, blocks } = self.spool.into_inner().unwrap_or_else(PoisonError::into_inner);
        let measured = results.runs.iter().enumerate().filter(|(_, run)| run.engine != Engine::Model);
        let write = |out: &mut dyn Write| {
            writeln!(out, "{}", csv::REQUEST_COLUMNS)?;
            for ((index, run), blocks) in measured.zip(blocks.into_values()) {
                let start = format!("{index},{},{},", run.scheme, run.engine);
                for (offset, length) in blocks {
                    let mut block = vec![0; length];
                    file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut block))?;
                    for row in block.split_inclusive(|&byte| byte == b'\n') {
                        out.write_all(start.as_bytes()).and_then(|()| out.write_all(row))?;
                    }
                }
            }
            Ok(())
        };
        Staged::new(&self.path, write)?.commit()
    }
}

/// The rows of one run.
pub(super) struct Rows<'a> {
    log: &'a RequestLog,
    task: &'a Task<'a>,
    block: Vec<u8>,
    error: Option<io::Error>,
}

impl Rows<'_> {
    pub(super) fn add(&mut self, asked: &Asked, completion: &Completion) {
        if asked.is_counted && self.error.is_none() {
            let added = csv::request(&mut self.block, self.task.point, asked, completion);
            self.error = added.and_then(|()| if self.block.len() < BLOCK_BYTES { Ok(()) } else { self.spill() }).err();
        }
    }

    pub(super) fn has_failed(&self) -> bool {
        self.error.is_some()
    }

    pub(super) fn finish(mut self) -> Result<(), Unwritable> {
        self.error.take().map_or_else(|| self.spill(), Err).map_err(Unwritable::at(&self.log.path))
    }

    fn spill(&mut self) -> io::Result<()> {
        let mut spool = self.log.spool.lock().unwrap_or_else(PoisonError::into_inner);
        let offset = spool.file.stream_position()?;
        spool.file.write_all(&self.block)?;
        spool.blocks.entry(self.task.index()).or_default().push((offset, self.block.len()));
        self.block.clear();
        Ok(())
    }
}
