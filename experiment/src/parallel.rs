//! Work on several threads, which ends at the first error.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::Error;

/// How many simulations of this size to run at once: one for each core, within three quarters of the free memory.
pub(crate) fn workers(bytes_each: u64) -> usize {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let fitting = cachetree_controller::available_memory().map_or(u64::MAX, |free| free / 4 * 3 / bytes_each.max(1));
    fitting.clamp(1, cores as u64) as usize
}

/// The results of `work` on `items`, in their order. An item is made only once a worker is free for it.
///
/// The flag that `work` gets is raised once other work has failed. A single worker is the calling thread.
pub(crate) fn map<T, R: Send>(
    items: impl Iterator<Item = T> + Send,
    workers: usize,
    work: impl Fn(T, &AtomicBool) -> Result<R, Error> + Sync,
) -> Result<Vec<R>, Error> {
    let (queue, has_failed) = (Mutex::new(items.enumerate()), AtomicBool::new(false));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let worker = || {
        let mut done = Vec::new();
        while !has_failed.load(Ordering::Relaxed)
            && let Some((index, item)) = next()
        {
            let result = work(item, &has_failed);
            has_failed.fetch_or(result.is_err(), Ordering::Relaxed);
            done.push((index, result));
        }
        done
    };
    let mut done = std::thread::scope(|scope| {
        let others: Vec<_> = (1..workers).map(|_| scope.spawn(worker)).collect();
        let mut done = worker();
        for other in others {
            done.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        done
    });
    // The cause of a failure comes before the stops that it brought about.
    done.sort_by_key(|(index, result)| (matches!(result, Err(Error::Stopped)), *index));
    done.into_iter().map(|(_, result)| result).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_the_order_of_their_items() {
        assert_eq!(map(0..100, 4, |item, _| Ok(item)).unwrap(), Vec::from_iter(0..100));
    }

    #[test]
    fn a_failure_stops_the_others_and_is_the_one_reported() {
        let work = |item, has_failed: &AtomicBool| -> Result<(), Error> {
            if item == 1 {
                return Err(Error::Failed("the cause".into()));
            }
            while !has_failed.load(Ordering::Relaxed) {
                std::thread::yield_now();
            }
            Err(Error::Stopped)
        };
        assert_eq!(map(0.., 2, work).unwrap_err().to_string(), "the cause");
    }
}
