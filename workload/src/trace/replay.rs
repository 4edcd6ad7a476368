//! Fits a trace to a scenario: its tree, its pace and its length.

use std::sync::Arc;

use cachetree_scenario::units::Interval;
use cachetree_scenario::{Invalid, Scenario, spec};

use super::placing::Placing;
use super::reading::Skip;
use super::spool::Records;
use super::{Document, Grouping, Reading, Source, Trace, Traces};
use crate::census::Census;
use crate::prefetch::BATCH;
use crate::{Error, Outline, Request};

pub(crate) struct Replay {
    trace: Arc<Trace>,
    placing: Placing,
    speed: f64,
    max_gap: Option<Interval>,
    /// Requests from this moment on are left out.
    cutoff: Option<Interval>,
    pub(crate) reading: Reading,
}

impl Replay {
    pub(crate) fn check(keys: &spec::Workload, scenario: &Scenario, traces: &Traces) -> Result<Self, Error> {
        let spot = keys.trace.as_ref().and_then(|trace| trace.spot);
        let grouping = Grouping::check(keys)?;
        let source = Source::check(keys, &scenario.directory, grouping).map_err(|error| error.at(spot))?;
        let trace = traces.get(source).map_err(|error| error.at(spot))?;
        let mut reading = trace.reading.clone();
        let spot = keys.split_by.as_ref().map_or(spot, |key| key.spot);
        let placing = Placing::check(&trace, grouping, &scenario.tree, &mut reading).map_err(|error| error.at(spot))?;
        Ok(Self {
            trace,
            placing,
            speed: keys.speed.map_or(1.0, |speed| speed.0),
            max_gap: keys.max_gap.map(|gap| gap.value),
            cutoff: keys.duration.map(|duration| keys.warmup.unwrap_or_default().value + *duration),
            reading,
        })
    }

    pub(crate) fn trace(&self) -> &Trace {
        &self.trace
    }

    /// Sums up what is replayed, and notes in the reading what `duration` leaves out.
    pub(crate) fn survey(&mut self, keys: &spec::Workload) -> Result<(Census, Outline), Error> {
        let trace = Arc::clone(&self.trace);
        let (census, outline) = if self.max_gap.is_some() || self.cutoff.is_some() {
            self.rehearse()?
        } else {
            let (requests, largest_size) = (trace.reading.requests, trace.largest_size);
            let (end, mean_size) = (self.scale(trace.span()), trace.bytes as f64 / requests as f64);
            (census(&trace.documents), Outline { requests, end, mean_size, largest_size, ..Outline::default() })
        };
        if outline.end > Interval::LONGEST {
            return Err(Invalid::new("the replay would take longer than the limit of 100 years")
                .hint("raise `speed`, give `max_gap`, or give the `time_unit` of the trace")
                .into());
        }
        if let Some(warmup) = keys.warmup.filter(|warmup| warmup.value > outline.end) {
            return Err(Invalid::new(format!("the warm-up leaves no request: the last is at {:.3}", outline.end))
                .at(warmup.spot)
                .hint("`warmup` and `duration` count in the time of the replay, after `speed` and `max_gap`")
                .into());
        }
        let left_out = self.reading.requests - outline.requests;
        self.reading.requests = outline.requests;
        self.reading.skip(Skip::AfterDuration, left_out);
        if self.cutoff.is_some() && left_out == 0 {
            self.reading.warn(format!("the trace ends at {:.3}, before `duration` does", outline.end));
        }
        Ok((census, Outline { sites: self.placing.sites(&trace), ..outline }))
    }

    fn rehearse(&self) -> Result<(Census, Outline), Error> {
        let mut documents: Vec<_> = self.trace.documents.iter().map(|it| Document { requests: 0, ..*it }).collect();
        let (mut outline, mut bytes) = (Outline::default(), 0.0);
        let mut playback = self.play();
        for request in &mut playback {
            documents[request.document as usize].requests += 1;
            bytes += request.size as f64;
            (outline.requests, outline.end) = (outline.requests + 1, request.at);
            outline.largest_size = outline.largest_size.max(request.size);
        }
        playback.finish()?;
        Ok((census(&documents), Outline { mean_size: bytes / outline.requests as f64, ..outline }))
    }

    #[inline]
    fn scale(&self, elapsed: Interval) -> Interval {
        if self.speed == 1.0 { elapsed } else { Interval((elapsed.0 as f64 / self.speed) as u64) }
    }

    pub(crate) fn play(&self) -> Playback<'_> {
        Playback {
            replay: self,
            records: self.trace.spool.records(),
            previous: self.trace.times.0,
            elapsed: Interval::ZERO,
            turn: 0,
            batch: Vec::with_capacity(BATCH),
            next: 0,
        }
    }
}

fn census(documents: &[Document]) -> Census {
    Census::of_counts(documents.iter().map(|document| (document.requests, document.size)))
}

pub(crate) struct Playback<'a> {
    replay: &'a Replay,
    records: Records<'a>,
    /// The last request's time as logged, and its time with gaps squeezed.
    previous: i64,
    elapsed: Interval,
    turn: usize,
    batch: Vec<Request>,
    next: usize,
}

impl Playback<'_> {
    pub(crate) fn finish(self) -> Result<(), Error> {
        self.records.finish()
    }

    fn refill(&mut self) {
        let replay = self.replay;
        self.batch.clear();
        self.next = 0;
        for record in self.records.by_ref().take(BATCH) {
            let gap = Interval(record.time.abs_diff(std::mem::replace(&mut self.previous, record.time)));
            self.elapsed += replay.max_gap.map_or(gap, |most| gap.min(most));
            let at = replay.scale(self.elapsed);
            if replay.cutoff.is_some_and(|cutoff| at >= cutoff) {
                break;
            }
            self.batch.push(Request {
                at,
                site: replay.placing.site(record.place(), &mut self.turn),
                document: record.document.into(),
                size: record.size(),
                rank: 0,
                cacheable: record.is_cacheable(),
                counted: true,
            });
        }
        // A loop of its own lets the cache misses overlap.
        self.batch.iter_mut().for_each(|request| request.rank = replay.trace.ranks[request.document as usize].into());
    }
}

impl Iterator for Playback<'_> {
    type Item = Request;

    #[inline]
    fn next(&mut self) -> Option<Request> {
        if self.next == self.batch.len() {
            self.refill();
        }
        let request = *self.batch.get(self.next)?;
        self.next += 1;
        Some(request)
    }
}
