//! Gathers the requests of all files into one trace.

use cachetree_scenario::Invalid;
use cachetree_scenario::units::Size;

use super::cautions;
use super::contents::{FileSpan, Logged, Totals, Trace};
use super::entry::Findings;
use super::explain::Explanation;
use super::names::{Batch, Names};
use super::options::Grouping;
use super::parallel::{Deliver, cores, in_order};
use super::parcel::{PARCEL, Parcel};
use super::reading::Reading;
use super::record::{Marks, Place, Record};
use super::sampler::Sampler;
use super::sieve::LineRules;
use super::sizes::{Sizes, is_of_content};
use super::sorter::Sorter;
use super::source::Source;
use super::spool::Spool;
use super::starts::Starts;
use super::text::clock::{CALENDAR, SECOND};
use super::whole::Whole;
use crate::Error;
use crate::census::Census;

/// Packed requests may take this much memory, and this much more for each document.
const ALLOWANCE: usize = 16 << 20;
const ALLOWANCE_PER_DOCUMENT: usize = 64;
/// What a document comes to take beside its name, with its packed requests and a place in one cache.
const BYTES_PER_DOCUMENT: usize = 250;
/// The most documents, and the most labels.
const MAX_NAMES: usize = 1_000_000_000;
/// A shorter trace that counts from its own zero may be written by hand, and then means its times exactly.
const LEAST_TO_SPREAD: u64 = 1000;

pub(super) struct Collector<'s> {
    source: &'s Source,
    /// Takes the requests first, where only a sample is kept.
    sampler: Option<Sampler<'s>>,
    sorter: Sorter,
    names: Names,
    first_sizes: Vec<u64>,
    labels: Names,
    /// The label of the file being read, where each file is a place.
    file: Option<Place>,
    totals: Totals,
    /// The requests of each HTTP status.
    statuses: Vec<u64>,
    files: Vec<FileSpan>,
    pub(super) formats: Vec<String>,
    pub(super) reading: Reading,
    pub(super) explanations: Vec<Explanation>,
    pub(super) findings: Findings,
}

impl<'s> Collector<'s> {
    pub(super) fn new(source: &'s Source) -> Result<Self, Error> {
        Ok(Self {
            source,
            sampler: source.sampling.as_ref().map(Sampler::new).transpose()?,
            explanations: Vec::new(),
            findings: Findings::default(),
            sorter: Sorter::default(),
            names: Names::default(),
            first_sizes: Vec::new(),
            labels: Names::default(),
            file: None,
            totals: Totals::NONE,
            statuses: vec![0; Marks::STATUSES],
            files: Vec::new(),
            formats: Vec::new(),
            reading: Reading::default(),
        })
    }

    pub(super) fn start_file(&mut self, name: &str) {
        self.files.push(FileSpan {
            name: name.to_owned(),
            number: self.files.len() as u32 + 1,
            first: i64::MAX,
            last: i64::MIN,
        });
        if self.source.grouping == Grouping::File {
            self.file = Some(Place::Label(self.labels.intern(name.as_bytes())));
        }
    }

    /// Adds the next requests of the file that was started last.
    pub(super) fn add(&mut self, Parcel { mut records, names, labels }: Parcel) -> Result<(), Error> {
        let numbers = self.labels.intern_all(&labels);
        if self.names.len().max(self.labels.len()) > MAX_NAMES {
            return Err(Invalid::new(format!("the trace has more than the limit of {MAX_NAMES} distinct names")).into());
        }
        let labelled = records.iter_mut().filter(|record| matches!(record.place.get(), Place::Label(_)));
        numbers.into_iter().zip(labelled).for_each(|(number, record)| record.place = Place::Label(number).code());
        let (file, place) = (self.files.len() as u32, self.file.map(Place::code));
        records.iter_mut().for_each(|record| (record.file, record.place) = (file, place.unwrap_or(record.place)));
        self.totals.add(&records);
        if self.totals.marks.status() != 0 {
            records.iter().for_each(|record| self.statuses[usize::from(record.marks.status())] += 1);
        }
        if let Some(file) = self.files.last_mut() {
            let times = records.iter().map(|record| record.time);
            (file.first, file.last) =
                times.fold((file.first, file.last), |(first, last), it| (first.min(it), last.max(it)));
        }
        self.reading.requests += records.len() as u64;
        match &mut self.sampler {
            Some(sampler) => sampler.add(&records, &names),
            None => self.keep(&mut records, &names),
        }
    }

    fn keep(&mut self, records: &mut [Record], names: &Batch) -> Result<(), Error> {
        records.iter_mut().zip(self.names.intern_all(names)).for_each(|(record, number)| record.document = number);
        self.check_memory()?;
        self.note_first_sizes(records);
        let allowance = if self.source.sampling.is_some() { 0 } else { ALLOWANCE };
        self.sorter.allow(allowance + ALLOWANCE_PER_DOCUMENT * self.names.len());
        self.sorter.extend(records)
    }

    fn check_memory(&self) -> Result<(), Invalid> {
        let (documents, needed) = (self.names.len(), BYTES_PER_DOCUMENT * self.names.len() + self.names.text_bytes());
        let Some(available) = self.source.memory.filter(|&available| available < needed as u64) else { return Ok(()) };
        let hint = match self.source.sampling {
            Some(_) => "lower `workload.sample`",
            None => "with `timing: instant`, `workload.sample: 1%` simulates a part of them, and estimates the whole",
        };
        let available = Size(available);
        Err(Invalid::new(format!(
            "its first {documents} documents would fill the {available:.1} of memory that is available"
        ))
        .hint(hint))
    }

    fn note_first_sizes(&mut self, records: &[Record]) {
        let mut known = self.first_sizes.len();
        self.first_sizes.resize(self.names.len() + 1, 0);
        // Documents are numbered in order, so the next new one is always `known`. Writing its size on every request
        // spares a branch that cannot be predicted.
        for record in records {
            self.first_sizes[known] = record.document_size();
            known = known.max(record.document as usize + 1);
        }
        self.first_sizes.pop();
    }

    /// Whether stamps in whole seconds are spread. A research trace is spared the pass where only its order matters.
    fn spreads(&self) -> bool {
        let Totals { marks, first_time, last_time, .. } = self.totals;
        let is_recorded = self.reading.requests >= LEAST_TO_SPREAD && last_time > first_time;
        marks.has(Marks::WHOLE_SECOND) && (first_time / SECOND > CALENDAR || (is_recorded && self.source.is_timed))
    }

    pub(super) fn finish(mut self) -> Result<Trace, Error> {
        self.reading.format = self.formats.join(", ");
        if self.reading.requests == 0 {
            return Err(cautions::nothing_to_replay(&self.reading, &self.findings).into());
        }
        let drawn = self.sampler.take().map(|it| it.draw(|records, names| self.keep(records, names))).transpose()?;
        if self.names.len() == 0 {
            return Err(Invalid::new("the sample has none of the trace's documents")
                .hint("raise `sample`, or remove it")
                .into());
        }
        let (spreads, logged_totals) = (self.spreads(), self.totals);
        let is_survey = self.source.options.is_survey;
        // Other files, and rules that merge documents, may show more of a size than one converted trace did.
        let is_alone = self.files.len() == 1 && self.source.options.rules == LineRules::default();
        let is_settled = self.findings.settled.is_some() && is_alone;
        let statuses = (0..).zip(self.statuses).filter(|&(status, requests)| status > 0 && requests > 0).collect();
        let stated = std::mem::take(&mut self.findings.stated);
        let Self {
            mut names, mut first_sizes, labels, mut totals, explanations, findings, mut reading, mut files, ..
        } = self;
        files.retain(|file| file.first <= file.last);
        let bytes = totals.bytes + findings.header_bytes;
        let hides_headers = findings.counts_headers && findings.header_bytes == 0;
        let mut logged = Logged { bytes, files, stated, hides_headers, statuses };
        let mut spool = self.sorter.finish()?;
        // A research trace has neither statuses nor parts, and means each size as it is.
        let has_answers = totals.marks.status() != 0 || !totals.marks.is_whole() || totals.marks.has(Marks::UNSIZED);
        let mut sizes = None;
        // A converted trace states every size, and only an error's must not pass for its document's.
        if has_answers && !(is_settled && logged.statuses.keys().all(|&status| is_of_content(status))) {
            first_sizes = sizes.insert(Sizes::survey(&spool, names.len(), findings.counts_headers)?).first();
        }
        if (has_answers && !is_settled) || spreads || findings.has_durations {
            (spool, totals) = settle(&spool, sizes.as_mut(), Starts::new(spreads, is_survey), &mut logged)?;
        }
        let weights = drawn.as_ref().map(|drawn| drawn.weights(&names)).unwrap_or_default();
        let census = rank(&mut names, &first_sizes, &weights);
        let whole = drawn.map(|drawn| Whole::new(drawn.all));
        if let Some(whole) = &whole {
            let first_time =
                totals.first_time.min(whole.first_start(logged_totals.first_time, findings.has_durations)?);
            totals = Totals { first_time, last_time: totals.last_time.max(logged_totals.last_time), ..logged_totals };
        }
        reading.set_outcomes(totals.outcomes);
        let mut trace = Trace {
            weights,
            whole,
            matches: Default::default(),
            sizes: first_sizes,
            are_sizes_fixed: Default::default(),
            spool,
            names,
            census,
            labels,
            totals,
            reading,
            explanations,
            logged,
        };
        cautions::add(&mut trace, &findings, sizes.as_ref())?;
        Ok(trace)
    }
}

/// Ranks the documents by their requests, and returns their census. `sizes` and `weights` are as a trace has them.
fn rank(names: &mut Names, sizes: &[u64], weights: &[u32]) -> Census {
    let stands_for = |number: u32| weights.get(number as usize).copied().unwrap_or(1);
    let documents = (0..).zip(names.all().iter().zip(sizes));
    let census = Census::of_sample(documents.map(|(number, (it, &size))| (it.count.into(), size, stands_for(number))));
    let mut next_rank = census.ranker();
    names.rank(move |number, count| next_rank(count, stands_for(number)));
    census
}

/// The requests of `spool` with their documents' sizes, in the order of their starts. One thread settles, and another sorts.
fn settle(
    spool: &Spool,
    mut sizes: Option<&mut Sizes>,
    starts: Starts,
    logged: &mut Logged,
) -> Result<(Spool, Totals), Error> {
    let produce = |(mut sizes, mut starts): (Option<&mut Sizes>, Starts), deliver: Deliver<'_, Vec<Record>>| {
        let mut batches = spool.batches();
        while let Some(batch) = batches.read()? {
            sizes.iter().for_each(|sizes| sizes.prefetch(batch));
            for mut record in batch.iter().copied() {
                sizes.iter_mut().for_each(|sizes| sizes.settle(&mut record));
                starts.push(record);
            }
            if starts.settled.len() >= PARCEL {
                deliver(std::mem::take(&mut starts.settled))?;
            }
        }
        starts.end_second();
        deliver(starts.settled)
    };
    let (mut sorter, mut totals) = (Sorter::default(), Totals::NONE);
    sorter.allow(spool.allowance);
    let consume = |settled: Vec<Record>| {
        totals.add(&settled);
        sorter.extend(&settled)
    };
    in_order([(sizes.as_deref_mut(), starts)].into_iter(), cores().min(2), produce, consume)?;
    logged.bytes += sizes.map_or(0, |sizes| sizes.filled_bytes);
    Ok((sorter.finish()?, totals))
}
