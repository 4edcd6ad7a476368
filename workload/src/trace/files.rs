//! Reads all the files of a trace, side by side, and each by its plan.

use std::cell::RefCell;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use cachetree_scenario::Invalid;

use super::collect::Collector;
use super::contents::Trace;
use super::converted::Converted;
use super::decompress::Bytes;
use super::file::Reader;
use super::input::{self, Found, Kind, Log, unreadable};
use super::intake::{Account, Intake, Part};
use super::lines::Lines;
use super::parallel::{self, Deliver};
use super::plan::{Plan, Planner};
use super::progress;
use super::reading::title;
use super::source::{Source, TraceFile};
use super::twins::{Hashed, Twins};
use crate::Error;

pub(crate) fn read(source: &Source) -> Result<Trace, Error> {
    let lengths: Vec<_> = source.files.iter().map(|file| length(&file.path)).collect();
    let (cores, total) = (parallel::cores(), lengths.iter().flatten().sum());
    let has_spare_cores = source.files.len() < cores;
    let jobs = source.files.iter().zip(Planner::chain());
    let jobs = jobs.map(|(file, planner)| Job { source, file, planner, has_spare_cores });
    let mut intake = Intake::new(source, Collector::new(source)?);
    progress::during(total, || {
        parallel::in_order(jobs, cores.min(source.files.len()), Job::run, |part| intake.enter(part))?;
        for (file, before) in source.files.iter().zip(lengths) {
            if before.zip(length(&file.path)).is_some_and(|(before, after)| after < before) {
                let name = file.path.display();
                let warning =
                    format!("{name} shrank while it was read, as when a log is rotated, so lines may be missing");
                intake.enter(Part::Warning(warning))?;
            }
        }
        intake.finish()
    })
}

fn length(path: &Path) -> Option<u64> {
    path.metadata().ok().filter(|about| about.is_file() && !input::is_stdin(path)).map(|about| about.len())
}

/// The reading of one file, with all the logs that are packed in it.
struct Job<'s> {
    source: &'s Source,
    file: &'s TraceFile,
    planner: Planner,
    has_spare_cores: bool,
}

impl Job<'_> {
    fn run(mut self, deliver: Deliver<'_, Part>) -> Result<(), Error> {
        input::open(&self.file.path, &self.source.options, &mut |found| match found {
            Found::Log(log) => self.log(log, deliver),
            Found::Converted(name, converted) => {
                let (digest, is_cut) = (Some(converted.digest), AtomicBool::new(false));
                let workers = if self.has_spare_cores { 2 } else { 1 };
                let read = |(job, converted): (&mut Self, Converted), deliver: Deliver<'_, Part>| {
                    job.unplanned(name, digest, &is_cut, deliver, |reader| reader.converted(converted))
                };
                // Nothing is decompressed ahead here, so a spare core decodes while this one enters the requests.
                parallel::in_order([(&mut self, *converted)].into_iter(), workers, read, &mut *deliver)
            }
            Found::EarlyEnd(name) => deliver(Part::Warning(format!("{name} ends early, so logs may be missing"))),
        })?;
        self.planner.pass_on();
        Ok(())
    }

    fn log(&mut self, log: Log<'_>, deliver: Deliver<'_, Part>) -> Result<(), Error> {
        let Log { name, kind, bytes, is_member, is_packed, is_cut } = log;
        let decodes_ahead = is_packed && self.has_spare_cores;
        let mut read = |bytes: Bytes<'_>| match kind {
            Kind::OracleGeneral => self.unplanned(name, None, is_cut, deliver, |reader| reader.binary(bytes)),
            _ => self.text(Text { name, kind, is_member, is_cut }, bytes, deliver),
        };
        if decodes_ahead { parallel::decoding_ahead(bytes, read) } else { read(bytes) }?;
        if is_cut.swap(false, Ordering::Relaxed) {
            deliver(Part::Warning(format!("{name}: the compressed data ends early, so its last lines are missing")))?;
        }
        Ok(())
    }

    /// Has `read` take a binary log, which needs no plan. Its twins have the same `digest`.
    fn unplanned(
        &mut self,
        name: &str,
        digest: Option<u64>,
        is_cut: &AtomicBool,
        deliver: Deliver<'_, Part>,
        read: impl FnOnce(Reader<'_>) -> Result<Account, Error>,
    ) -> Result<(), Error> {
        self.planner.pass_on();
        deliver(Part::Start { name: name.to_owned(), start: digest })?;
        let account = read(Reader::new(name, self.source, is_cut, deliver))?;
        deliver(Part::End { account: Box::new(account), digest })
    }

    fn text(&mut self, log: Text<'_>, bytes: Bytes<'_>, deliver: Deliver<'_, Part>) -> Result<(), Error> {
        let (name, digest) = (log.name.to_owned(), RefCell::default());
        let mut hashed = Hashed { bytes, digest: &digest };
        let mut lines = Lines::new(Box::new(&mut hashed)).map_err(unreadable)?;
        let start = Twins::key(lines.head());
        // A folder or an archive may hold other files beside its logs.
        let may_be_no_log = self.file.is_in_folder || log.is_member;
        let (plan, is_shared) = match self.planner.plan(&mut lines, &self.source.options) {
            Err(obstacle) if may_be_no_log => return deliver(Part::PassedOver { name, obstacle }),
            Ok((plan, _)) if may_be_no_log && plan.understood == 0 && plan.faults > 0 => {
                let problem = format!("none of its first lines is understood as `{}`", title(plan.format));
                let obstacle = Invalid::new(problem).hint("name it alone to learn why");
                return deliver(Part::PassedOver { name, obstacle });
            }
            plan => plan?,
        };
        let is_parquet = log.kind == Kind::Parquet && plan.format == "csv";
        let plan = if is_parquet { Plan { format: "parquet", ..plan } } else { plan };
        deliver(Part::Start { name, start: (plan.replayed > 0).then_some(start) })?;
        let account = Reader::new(log.name, self.source, log.is_cut, deliver).text(lines, &plan, is_shared)?;
        io::copy(&mut hashed, &mut io::sink()).map_err(unreadable)?;
        deliver(Part::End { account: Box::new(account), digest: Some(digest.borrow().digest()) })
    }
}

/// A [`Log`] of lines, without its bytes.
struct Text<'a> {
    name: &'a str,
    kind: Kind,
    is_member: bool,
    is_cut: &'a AtomicBool,
}
