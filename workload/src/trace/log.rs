//! A trace as it was logged, before there is a scenario to replay it in.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;

use cachetree_scenario::spec;
use cachetree_scenario::units::Interval;

use super::contents::{FileSpan, Trace};
use super::entry::without_headers;
use super::explain::Explanation;
use super::files::read;
use super::options::Grouping;
use super::reading::Reading;
use super::record::Place;
use super::source::Source;
use super::text::cache_status::Outcome;
use super::vendor::site_of;
use crate::{Error, Wanted};

pub struct Log(Trace);

/// One request of a [`Log`].
#[derive(Clone, Copy, Debug)]
pub struct Line {
    /// From the first request's start.
    pub at: Interval,
    /// The number of its name.
    pub url: u32,
    /// The size of the whole document.
    pub size: u64,
    pub wanted: Wanted,
    pub cacheable: bool,
    /// 0 if the log has none.
    pub status: u16,
    pub outcome: Option<Outcome>,
    /// 0 if the log does not say.
    pub took_us: u32,
    /// Its index among [`Log::locations`].
    pub location: Option<u32>,
    /// As [`FileSpan::number`].
    pub file: u32,
}

impl Line {
    /// As it is read with this `workload.header_size`.
    #[must_use]
    pub fn without_headers(self, header_size: u64) -> Self {
        let size = without_headers(self.size, header_size);
        let wanted = match self.wanted {
            Wanted::Range { start, length } => {
                let length = without_headers(length, header_size).min(size);
                Wanted::Range { start: start.min(size - length), length }
            }
            other => other,
        };
        Self { size, wanted, ..self }
    }
}

impl Log {
    /// Reads the trace that `keys` names. Paths are relative to the working directory.
    pub fn read(keys: &spec::Workload) -> Result<Self, Error> {
        let mut source = Source::check(keys, Path::new(""), Grouping::Location)?;
        (source.options.is_survey, source.is_timed) = (true, true);
        read(&source).map(Self)
    }

    pub fn reading(&self) -> &Reading {
        &self.0.reading
    }

    /// How the files were understood: once for all that are alike.
    pub fn read_as(&self) -> &[Explanation] {
        &self.0.explanations
    }

    /// The files that have requests.
    pub fn files(&self) -> &[FileSpan] {
        &self.0.logged.files
    }

    /// The requests of each HTTP status.
    pub fn statuses(&self) -> &BTreeMap<u16, u64> {
        &self.0.logged.statuses
    }

    /// The site of each location or node that it names. Several may have the same.
    pub fn locations(&self) -> Vec<String> {
        let site = |label| site_of(&String::from_utf8_lossy(&self.0.labels.get(label))).to_owned();
        (0..self.0.labels.len() as u32).map(site).collect()
    }

    /// The bytes of all requests, as logged.
    pub fn bytes(&self) -> u128 {
        self.0.logged.bytes
    }

    /// The bytes of all documents, each at its first whole size.
    pub fn distinct_bytes(&self) -> u64 {
        self.0.sizes.iter().fold(0, |sum, &size| sum.saturating_add(size))
    }

    /// From the first request's start to the last one's.
    pub fn length(&self) -> Interval {
        self.0.span()
    }

    /// Whether its sizes count headers, and no line says how long those are.
    pub fn hides_headers(&self) -> bool {
        self.0.logged.hides_headers
    }

    /// How many names it has.
    pub fn urls(&self) -> u32 {
        self.0.names.len() as u32
    }

    pub fn name(&self, url: u32) -> Cow<'_, [u8]> {
        self.0.names.get(url)
    }

    /// The `cache_control` that was first logged with the document.
    pub fn cache_control(&self, url: u32) -> Option<&[u8]> {
        self.0.logged.stated.get(&self.0.names.all()[url as usize].identity).map(|text| &text[..])
    }

    /// Shows `visit` the requests in the order of their starts, until it breaks off.
    pub fn each_line(&self, mut visit: impl FnMut(Line) -> ControlFlow<()>) -> Result<(), Error> {
        let mut batches = self.0.spool.batches();
        while let Some(records) = batches.read()? {
            let mut lines = records.iter().map(|record| Line {
                at: Interval(record.time.abs_diff(self.0.totals.first_time)),
                url: record.document,
                size: record.document_size(),
                wanted: record.wanted(),
                cacheable: record.marks.is_cacheable(),
                status: record.marks.status(),
                outcome: record.marks.outcome(),
                took_us: record.took_us,
                location: if let Place::Label(label) = record.place.get() { Some(label) } else { None },
                file: record.file,
            });
            if lines.try_for_each(&mut visit).is_break() {
                break;
            }
        }
        Ok(())
    }
}
