//! Fits a trace to a scenario: its tree, its pace and its length.

use std::sync::Arc;

use cachetree_scenario::units::Interval;
use cachetree_scenario::{Invalid, Scenario, Treatment, spec};
use prefetch_index::prefetch_index;

use super::contents::Trace;
use super::library::Traces;
use super::options::Grouping;
use super::placing::Placing;
use super::reading::{Outcomes, Reading, Skip};
use super::record::Record;
use super::sieve::VARIANT_MARK;
use super::source::Source;
use super::spool::Batches;
use super::treatments::Treatments;
use super::whole::Whole;
use crate::census::Census;
use crate::crowds::Target;
use crate::sample::{Balance, Sampling};
use crate::{Error, Outline, Request};

pub(crate) struct Replay {
    trace: Arc<Trace>,
    placing: Placing,
    treatments: Option<Treatments>,
    /// In place of the trace's, where parameters are ignored at replay.
    identities: Option<Arc<[u64]>>,
    speed: f64,
    max_gap: Option<Interval>,
    /// Requests from this moment on are left out.
    cutoff: Option<Interval>,
    /// For a sample: what makes the requests from this moment on add up to the log's.
    balance: Option<(Interval, Balance)>,
    pub(crate) reading: Reading,
}

impl Replay {
    pub(crate) fn check(
        keys: &spec::Workload,
        scenario: &Scenario,
        sampling: Option<Sampling>,
        traces: &Traces,
    ) -> Result<Self, Error> {
        let spot = keys.trace.as_ref().and_then(|trace| trace.spot);
        let grouping = Grouping::check(keys)?;
        let source = Source::check(keys, &scenario.directory, grouping).map_err(|error| error.at(spot))?;
        if sampling.is_some()
            && scenario.replications > 1
            && source.files.iter().any(|it| super::input::is_stdin(&it.path))
        {
            let message = "each replication draws its own sample, and standard input can be read only once";
            return Err(Invalid::new(message)
                .at(spot)
                .hint("save the trace to a file, or remove `replications`")
                .into());
        }
        let source =
            Source { is_timed: *scenario.timing == spec::Timing::Network || keys.was_timed, sampling, ..source };
        let trace = traces.get(source).map_err(|error| error.at(spot))?;
        let mut reading = trace.reading.clone();
        let spot = keys.split_by.as_ref().map_or(spot, |key| key.spot);
        let placing = Placing::check(&trace, grouping, &scenario.tree, &mut reading).map_err(|error| error.at(spot))?;
        let treatments = Treatments::check(keys, scenario, &trace)?;
        treatments.iter().flat_map(|it| it.warnings(&trace)).for_each(|warning| reading.warn(warning));
        if scenario.rules().any(|rule| rule.drop == Some(true)) && !reading.skipped.contains_key(Skip::Dropped.key()) {
            reading.warn("no rule with `drop` fits a line that would be replayed".to_owned());
        }
        if scenario.rules().any(spec::Rule::has_variants) && !trace.names.texts().any(|it| it.1.contains(&VARIANT_MARK))
        {
            reading.warn("no rule with `variant` or `vary` fits a line that is replayed".to_owned());
        }
        Ok(Self {
            treatments,
            identities: match &keys.ignored_at_replay[..] {
                [] => None,
                ignored => Some(trace.identities_without(ignored)?),
            },
            trace,
            placing,
            speed: keys.speed.map_or(1.0, |speed| speed.0),
            max_gap: keys.max_gap.map(|gap| gap.value),
            cutoff: keys.duration.map(|duration| keys.warmup.unwrap_or_default().value + *duration),
            balance: None,
            reading,
        })
    }

    pub(crate) fn shared_trace(&self) -> Arc<Trace> {
        Arc::clone(&self.trace)
    }

    pub(crate) fn trace(&self) -> &Trace {
        &self.trace
    }

    pub(crate) fn has_fixed_sizes(&self) -> bool {
        self.identities.is_none() && self.trace.has_fixed_sizes()
    }

    /// Whether all requests are for whole and cacheable documents, which no rule or purge concerns.
    pub(crate) fn is_bare(&self) -> bool {
        let marks = self.trace.totals.marks;
        marks.is_whole() && marks.is_cacheable() && self.treatments.as_ref().is_none_or(Treatments::only_group)
    }

    /// `None` where several names, each with its rank, are one document.
    pub(crate) fn last_rank(&self) -> Option<u64> {
        self.identities.is_none().then_some(self.trace.names.len() as u64)
    }

    pub(crate) fn parameters(&self) -> &[super::Parameter] {
        self.trace.parameters()
    }

    pub(crate) fn groups(&self) -> &[String] {
        self.treatments.as_ref().map_or(&[], |treatments| &treatments.groups)
    }

    pub(crate) fn find(&self, name: &str) -> Option<Target> {
        let Trace { names, sizes, .. } = &*self.trace;
        let record = Record { document: names.find(name.as_bytes())?, ..Record::default() };
        let verdict = self.treatments.as_ref().map(|treatments| treatments.verdict(&record)).unwrap_or_default();
        let (known, size) = (names.all()[record.document as usize], sizes[record.document as usize]);
        Some(Target {
            document: known.identity,
            size,
            rank: known.rank.into(),
            treatment: verdict.treatment,
            group: verdict.group,
        })
    }

    /// Sums up what is replayed, and notes in the reading what `duration` leaves out.
    pub(crate) fn survey(&mut self, keys: &spec::Workload) -> Result<(Census, Outline), Error> {
        let trace = Arc::clone(&self.trace);
        let (census, mut outline) = if self.max_gap.is_some() || self.cutoff.is_some() {
            self.rehearse()?
        } else {
            let (requests, largest_size) = (trace.reading.requests, trace.totals.largest_size);
            let (end, mean_size) = (self.scale(trace.span()), trace.totals.bytes as f64 / requests as f64);
            (trace.census.clone(), Outline { requests, end, mean_size, largest_size, ..Outline::default() })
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
        if let Some(whole) = &trace.whole {
            outline.requests = self.balance(whole, keys.warmup.unwrap_or_default().value)?;
        } else if self.reading.hit_ratio.is_some() && (keys.warmup.is_some() || self.cutoff.is_some()) {
            let outcomes = self.logged_outcomes(keys.warmup.unwrap_or_default().value)?;
            self.reading.set_outcomes(outcomes);
        }
        let left_out = self.reading.requests - outline.requests;
        self.reading.requests = outline.requests;
        self.reading.skip(Skip::AfterDuration, left_out);
        if self.cutoff.is_some() && left_out == 0 {
            self.reading.warn(format!("the trace ends at {:.3}, before `duration` does", outline.end));
        }
        let logged = self.logged(keys.warmup.unwrap_or_default().value, outline.end)?;
        Ok((census, Outline { logged, sites: self.placing.sites(&trace), ..outline }))
    }

    /// Makes a sample's requests from `start` on stand for as many as the `whole` has. Returns all that it replays.
    fn balance(&mut self, whole: &Whole, start: Interval) -> Result<u64, Error> {
        let unscaled = |at: Interval| self.trace.totals.first_time.saturating_add((at.0 as f64 * self.speed) as i64);
        let counts = whole.count(unscaled(start)..self.cutoff.map_or(i64::MAX, unscaled))?;
        let (mut certain, mut estimated) = (0, 0);
        let (mut playback, mut batch) = (self.play(), Vec::new());
        while playback.read(&mut batch)? {
            for request in batch.drain(..).filter(|request| request.at >= start) {
                *(if request.stands_for == 1 { &mut certain } else { &mut estimated }) += u64::from(request.stands_for);
            }
        }
        self.balance = Some((start, Balance::new(counts.within, certain, estimated)));
        self.reading.set_outcomes(counts.outcomes);
        Ok(counts.before + counts.within)
    }

    /// The logged outcomes of the requests from `start` on, which are those that a run counts.
    fn logged_outcomes(&self, start: Interval) -> Result<Outcomes, Error> {
        let (mut playback, mut batch, mut outcomes) = (self.play(), Vec::new(), Outcomes::NONE);
        while playback.read(&mut batch)? {
            let counted = batch.drain(..).zip(playback.batches.current()).filter(|(request, _)| request.at >= start);
            counted.for_each(|(_, record)| outcomes.add(record.marks.outcome()));
        }
        Ok(outcomes)
    }

    /// How long the replay from `start` to `end` lasted in the log.
    fn logged(&self, start: Interval, end: Interval) -> Result<Interval, Error> {
        let unscaled = |at: Interval| Interval((at.0 as f64 * self.speed) as u64);
        let mut logged = unscaled(end - start);
        let Some(max_gap) = self.max_gap else { return Ok(logged) };
        let (mut previous, mut elapsed) = (self.trace.totals.first_time, Interval::ZERO);
        let mut batches = self.trace.spool.batches();
        while let Some(batch) = batches.read()? {
            for record in batch {
                let gap = Interval(record.time.abs_diff(previous));
                let began = self.scale(elapsed);
                (previous, elapsed) = (record.time, elapsed + gap.min(max_gap));
                if self.scale(elapsed) > end {
                    return Ok(logged);
                }
                if began >= start {
                    logged += gap - max_gap;
                }
            }
        }
        Ok(logged)
    }

    fn rehearse(&self) -> Result<(Census, Outline), Error> {
        let mut counts = vec![0; self.trace.names.len()];
        let (mut outline, mut bytes) = (Outline::default(), 0.0);
        let (mut playback, mut batch) = (self.play(), Vec::new());
        while playback.read(&mut batch)? {
            for (request, record) in batch.drain(..).zip(playback.batches.current()) {
                counts[record.document as usize] += 1;
                bytes += request.wanted.bytes_of(request.size) as f64 * f64::from(request.stands_for);
                (outline.requests, outline.end) = (outline.requests + u64::from(request.stands_for), request.at);
                outline.largest_size = outline.largest_size.max(request.size);
            }
        }
        let documents = (0..).zip(counts.into_iter().zip(&self.trace.sizes));
        let census = Census::of_sample(documents.map(|(it, (count, &size))| (count, size, self.trace.stands_for(it))));
        Ok((census, Outline { mean_size: bytes / outline.requests as f64, ..outline }))
    }

    #[inline]
    fn scale(&self, elapsed: Interval) -> Interval {
        if self.speed == 1.0 { elapsed } else { Interval((elapsed.0 as f64 / self.speed) as u64) }
    }

    pub(crate) fn play(&self) -> Playback<'_> {
        Playback {
            replay: self,
            batches: self.trace.spool.batches(),
            previous: self.trace.totals.first_time,
            elapsed: Interval::ZERO,
            starts: Vec::new(),
            turn: 0,
            balance: self.balance,
        }
    }
}

pub(crate) struct Playback<'a> {
    replay: &'a Replay,
    batches: Batches<'a>,
    /// The last request's time as logged, and its time with gaps squeezed.
    previous: i64,
    elapsed: Interval,
    /// When each request of the present batch is made.
    starts: Vec<Interval>,
    turn: usize,
    balance: Option<(Interval, Balance)>,
}

impl Playback<'_> {
    /// Adds the next requests to `batch`, and returns whether there were any.
    pub(crate) fn read(&mut self, batch: &mut Vec<Request>) -> Result<bool, Error> {
        self.read_as(batch, |request| request)
    }

    /// Like [`Self::read`], and writes each request only as what `convert` makes of it.
    #[inline]
    pub(crate) fn read_as<T>(&mut self, batch: &mut Vec<T>, convert: impl Fn(Request) -> T) -> Result<bool, Error> {
        self.advance()?;
        match &self.replay.treatments {
            None => self.make(batch, |_, request| convert(request)),
            Some(treatments) => self.make(batch, |record, request| convert(treatments.applied(record, request))),
        }
        Ok(!self.starts.is_empty())
    }

    /// Unpacks the next records, and finds the starts of those that are replayed.
    fn advance(&mut self) -> Result<(), Error> {
        let Self { replay, mut previous, mut elapsed, .. } = *self;
        let (records, longest_gap) =
            (self.batches.read()?.unwrap_or_default(), replay.max_gap.unwrap_or(Interval(u64::MAX)));
        self.starts.clear();
        self.starts.extend(records.iter().map(|record| {
            prefetch_index(replay.trace.names.all(), record.document as usize);
            elapsed += Interval(record.time.abs_diff(previous)).min(longest_gap);
            previous = record.time;
            elapsed
        }));
        (self.previous, self.elapsed) = (previous, elapsed);
        if replay.speed != 1.0 {
            self.starts.iter_mut().for_each(|at| *at = replay.scale(*at));
        }
        if let Some(cutoff) = replay.cutoff {
            self.starts.truncate(self.starts.partition_point(|&at| at < cutoff));
        }
        Ok(())
    }

    #[inline]
    fn make<T>(&mut self, batch: &mut Vec<T>, finish: impl Fn(&Record, Request) -> T) {
        let Self { replay, mut turn, mut balance, .. } = *self;
        let (trace, identities) = (&*replay.trace, replay.identities.as_deref());
        batch.extend(self.batches.current().iter().zip(&self.starts).map(|(record, &at)| {
            let (number, named) = (record.document as usize, trace.names.all()[record.document as usize]);
            let mut request = Request {
                at,
                site: replay.placing.site(record.place.get(), &mut turn),
                document: identities.map_or(named.identity, |identities| identities[number]),
                size: record.document_size(),
                wanted: record.wanted(),
                treatment: Treatment::NONE,
                group: 0,
                rank: named.rank.into(),
                stands_for: trace.stands_for(record.document),
                cacheable: record.marks.is_cacheable(),
                counted: true,
                logged: record.marks.outcome(),
            };
            if let Some((_, balance)) = balance.as_mut().filter(|(start, _)| at >= *start) {
                balance.apply(&mut request);
            }
            finish(record, request)
        }));
        (self.turn, self.balance) = (turn, balance);
    }
}
