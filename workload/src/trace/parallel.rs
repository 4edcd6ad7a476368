//! Spreads reading over threads, in such a way that its result is that of one thread.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::decompress::Bytes;
use crate::Error;

/// How many items the workers may together have made ahead of their turn.
const ITEMS_AHEAD: usize = 1024;
/// Decompressed bytes travel between threads in blocks of this size, of which a few may wait.
const BLOCK: usize = 256 << 10;
const BLOCKS_AHEAD: usize = 8;

pub(crate) fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Takes a job's next item. It fails once no more are wanted.
pub(super) type Deliver<'a, T> = &'a mut (dyn FnMut(T) -> Result<(), Error> + Send);

/// Only ends a job. The error that made it unwanted is the one that is reported.
fn unwanted() -> Error {
    Error::Io { action: "go on reading".to_owned(), source: io::ErrorKind::Interrupted.into() }
}

/// Has `workers` threads `produce` the items of `jobs`, and gives them to `consume` job by job, up to the first error.
///
/// A single worker is the calling thread.
pub(crate) fn in_order<J, T: Send>(
    jobs: impl Iterator<Item = J> + Send,
    workers: usize,
    produce: impl Fn(J, Deliver<'_, T>) -> Result<(), Error> + Sync,
    mut consume: impl FnMut(T) -> Result<(), Error> + Send,
) -> Result<(), Error> {
    if workers <= 1 {
        let mut failure = None;
        let mut deliver = |item| consume(item).map_err(|error| failure = Some(error)).map_err(|()| unwanted());
        let outcome = { jobs }.try_for_each(|job| produce(job, &mut deliver));
        return failure.map_or(outcome, Err);
    }
    let (announce, begun) = mpsc::sync_channel::<Receiver<Result<Box<T>, Error>>>(2 * workers);
    let jobs = Mutex::new(jobs);
    let work = |announce: mpsc::SyncSender<_>| {
        // A job is announced under the lock, so that jobs are consumed in the order in which they were taken.
        let begin = || {
            let mut jobs = jobs.lock().unwrap_or_else(PoisonError::into_inner);
            let (job, (sender, items)) = (jobs.next()?, mpsc::sync_channel(ITEMS_AHEAD.div_ceil(workers)));
            announce.send(items).ok().map(|()| (job, sender))
        };
        while let Some((job, sender)) = begin() {
            if let Err(error) = produce(job, &mut |item| sender.send(Ok(Box::new(item))).map_err(|_| unwanted())) {
                _ = sender.send(Err(error));
            }
        }
    };
    thread::scope(|scope| {
        for announce in vec![announce; workers] {
            scope.spawn(|| work(announce));
        }
        begun.into_iter().flatten().try_for_each(|item| consume(*item?))
    })
}

/// Has another thread `read` a copy of `bytes`, while this one runs their decoders.
pub(super) fn decoding_ahead<R: Send>(mut bytes: Bytes<'_>, read: impl FnOnce(Bytes<'_>) -> R + Send) -> R {
    let (sender, blocks) = mpsc::sync_channel(BLOCKS_AHEAD);
    thread::scope(|scope| {
        let reader = scope.spawn(|| read(Box::new(Relayed { blocks, current: Cursor::default() })));
        loop {
            let mut block = Vec::with_capacity(BLOCK);
            let outcome = bytes.by_ref().take(BLOCK as u64).read_to_end(&mut block).map(|_| block);
            let is_last = outcome.as_ref().map_or(true, |block| block.len() < BLOCK);
            if sender.send(outcome).is_err() || is_last {
                break;
            }
        }
        drop(sender);
        reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

struct Relayed {
    blocks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
}

impl Read for Relayed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64
            && let Ok(block) = self.blocks.recv()
        {
            self.current = Cursor::new(block?);
        }
        self.current.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use cachetree_scenario::Invalid;

    use super::*;

    /// Job `n` has `n` items. Job 70 fails after them.
    fn consumed(jobs: u32, workers: usize, most: usize) -> (Vec<(u32, u32)>, Result<(), String>) {
        let produce = |job, deliver: Deliver<'_, _>| {
            (0..job).try_for_each(|item| deliver((job, item)))?;
            if job == 70 { Err(Invalid::new("job 70 failed").into()) } else { Ok(()) }
        };
        let mut items = Vec::new();
        let consume = |item| {
            items.push(item);
            if items.len() < most { Ok(()) } else { Err(Invalid::new("enough").into()) }
        };
        let outcome = in_order(0..jobs, workers, produce, consume).map_err(|error| error.to_string());
        (items, outcome)
    }

    #[test]
    fn any_number_of_workers_gives_the_items_and_the_error_of_one() {
        for (jobs, most, items, outcome) in [
            (60, usize::MAX, 1770, Ok(())),
            (u32::MAX, usize::MAX, 2485, Err("job 70 failed".to_owned())),
            (u32::MAX, 100, 100, Err("enough".to_owned())),
        ] {
            let alone = consumed(jobs, 1, most);
            assert_eq!((alone.0.len(), &alone.1), (items, &outcome));
            assert!([2, 7, 200].iter().all(|&workers| consumed(jobs, workers, most) == alone));
        }
    }
}
