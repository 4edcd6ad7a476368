//! One pass over a workload: its source's requests, marked, and merged with those of its flash crowds.

use cachetree_scenario::units::Interval;
use rand::RngExt;

use crate::crowds::Surge;
use crate::drains::Drains;
use crate::random::{Random, stream};
use crate::request::BATCH;
use crate::sample::{Draw, Importance};
use crate::synthetic::{Generator, Synthetic};
use crate::trace::Playback;
use crate::{Error, Request};

/// One pass over a workload. Call [`finish`](Self::finish) to learn whether it was whole.
pub struct Requests<'a> {
    feed: Feed<'a>,
    /// The feed's latest requests, of which those from `next` on are yet to be made.
    batch: Vec<Request>,
    next: usize,
    surge: Surge<'a>,
    drains: &'a Drains,
    /// The preloads that are yet to be put among the feed's requests.
    preloads: &'a [Request],
    for_uncacheable: Random,
    uncacheable: f64,
    warmup: Interval,
    sample: Option<&'a SyntheticSample>,
}

/// The draw for a synthetic workload. That for a trace is over once the trace has been read.
pub(crate) struct SyntheticSample {
    pub(crate) draw: Draw,
    /// For the most popular document.
    pub(crate) most_requests: f64,
}

impl SyntheticSample {
    fn thin(&self, workload: &Synthetic, batch: &mut Vec<Request>) {
        batch.retain_mut(|request| {
            let requests = self.most_requests * workload.popularity(request.document);
            let drawn = self.draw.stands_for(request.document, Importance { requests, size: request.size as f64 });
            drawn.map(|stands_for| request.stands_for = stands_for).is_some()
        });
    }
}

pub(crate) enum Feed<'a> {
    Synthetic(Generator<'a>),
    Trace(Playback<'a>),
    Ended(Result<(), Error>),
}

impl<'a> Requests<'a> {
    pub(crate) fn new(
        feed: Feed<'a>,
        surge: Surge<'a>,
        drains: &'a Drains,
        seed: u64,
        uncacheable: f64,
        warmup: Interval,
    ) -> Self {
        let for_uncacheable = stream(seed, "uncacheable");
        Self {
            feed,
            batch: Vec::with_capacity(BATCH),
            next: 0,
            surge,
            drains,
            preloads: &[],
            for_uncacheable,
            uncacheable,
            warmup,
            sample: None,
        }
    }

    pub(crate) fn thinned_by(self, sample: Option<&'a SyntheticSample>) -> Self {
        Self { sample, ..self }
    }

    /// With these requests too, which are in order and are not counted.
    pub(crate) fn after(self, preloads: &'a [Request]) -> Self {
        Self { preloads, ..self }
    }

    /// Reports the I/O error that ended the requests early, if one did.
    pub fn finish(self) -> Result<(), Error> {
        match self.feed {
            Feed::Ended(outcome) => outcome,
            _ => Ok(()),
        }
    }

    /// Adds some hundreds of the next requests to `batch`, unless none is left. It is quicker than taking each.
    #[inline]
    pub fn fill<T>(&mut self, batch: &mut Vec<T>, convert: impl Fn(Request) -> T) {
        if self.surge.next_at().is_some() || !self.drains.is_empty() {
            return batch.extend(self.take(BATCH).map(convert));
        }
        let warmup = self.warmup;
        let marked =
            |request: Request| convert(Request { counted: request.counted && request.at >= warmup, ..request });
        if self.next == self.batch.len() {
            match &mut self.feed {
                Feed::Trace(playback) if self.uncacheable == 0.0 && self.preloads.is_empty() => {
                    let has_more = playback.read_as(batch, marked);
                    return self.end_unless(has_more);
                }
                _ => self.refill(),
            }
        }
        batch.extend(self.batch[self.next..].iter().copied().map(marked));
        self.next = self.batch.len();
    }

    fn refill(&mut self) {
        self.batch.clear();
        self.next = 0;
        while self.batch.is_empty() && !matches!(self.feed, Feed::Ended(_)) {
            self.read();
        }
    }

    fn read(&mut self) {
        let has_more = match &mut self.feed {
            Feed::Synthetic(generator) => {
                self.batch.extend(generator.take(BATCH));
                Ok(self.batch.len() == BATCH)
            }
            Feed::Trace(playback) => playback.read(&mut self.batch),
            Feed::Ended(_) => return,
        };
        if self.uncacheable > 0.0 {
            for request in &mut self.batch {
                request.cacheable &= !self.for_uncacheable.random_bool(self.uncacheable);
            }
        }
        if let (Some(last), false) = (self.batch.last(), self.preloads.is_empty()) {
            let (due, later) = self.preloads.split_at(self.preloads.partition_point(|it| it.at <= last.at));
            self.batch.splice(..0, due.iter().copied());
            self.batch.sort_by_key(|request| request.at);
            self.preloads = later;
        }
        if let (Some(sample), Feed::Synthetic(generator)) = (self.sample, &self.feed) {
            sample.thin(generator.workload, &mut self.batch);
        }
        self.end_unless(has_more);
    }

    fn end_unless(&mut self, has_more: Result<bool, Error>) {
        if !matches!(has_more, Ok(true)) {
            self.feed = Feed::Ended(has_more.map(drop));
        }
    }
}

impl Iterator for Requests<'_> {
    type Item = Request;

    #[inline]
    fn next(&mut self) -> Option<Request> {
        if self.next == self.batch.len() {
            self.refill();
        }
        let request = match (self.batch.get(self.next), self.surge.next_at()) {
            (Some(&request), crowds) if crowds.is_none_or(|at| request.at <= at) => {
                self.next += 1;
                request
            }
            _ => self.surge.pop()?,
        };
        let site = if self.drains.is_empty() { request.site } else { self.drains.site_for(&request) };
        Some(Request { counted: request.counted && request.at >= self.warmup, site, ..request })
    }
}
