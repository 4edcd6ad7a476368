//! Enters what the logs of a trace yield, one log after another.

use cachetree_scenario::Invalid;

use super::collect::Collector;
use super::contents::Trace;
use super::entry::Findings;
use super::explain::Explanation;
use super::options::Grouping;
use super::parcel::Parcel;
use super::reading::Skip;
use super::source::Source;
use super::twins::{Twins, are_namesakes};
use crate::Error;

const MAX_EXPLANATIONS: usize = 10;

/// What the reading of a file yields.
pub(super) enum Part {
    /// A log begins. `start` is its [key](Twins::key) among twins, if it can have any.
    Start {
        name: String,
        start: Option<u64>,
    },
    Requests(Parcel),
    /// `digest` is a hash of all the log's bytes.
    End {
        account: Box<Account>,
        digest: Option<u64>,
    },
    /// A file in a folder or an archive is no log.
    PassedOver {
        name: String,
        obstacle: Invalid,
    },
    Warning(String),
}

/// What one log showed besides its requests.
#[derive(Default)]
pub(super) struct Account {
    pub(super) lines: u64,
    pub(super) skipped: [u64; Skip::ALL.len()],
    pub(super) warnings: Vec<String>,
    pub(super) findings: Findings,
    /// `None` if it has no entries.
    pub(super) explanation: Option<Explanation>,
}

pub(super) struct Intake<'s> {
    source: &'s Source,
    collector: Collector<'s>,
    twins: Twins,
    /// The name and the start of the latest log.
    current: Option<(String, Option<u64>)>,
    /// The name and the digest of an earlier log that starts like the latest.
    twin: Option<(String, u64)>,
    /// Why the first file that was passed over cannot be read.
    first_obstacle: Option<Invalid>,
}

impl<'s> Intake<'s> {
    pub(super) fn new(source: &'s Source, collector: Collector<'s>) -> Self {
        Self { source, collector, twins: Twins::default(), current: None, twin: None, first_obstacle: None }
    }

    pub(super) fn enter(&mut self, part: Part) -> Result<(), Error> {
        match part {
            Part::Start { name, start } => self.start(name, start),
            Part::Requests(_) if self.twin.is_some() => {}
            Part::Requests(parcel) => self.collector.add(parcel)?,
            Part::End { account, digest } => self.end(*account, digest)?,
            Part::PassedOver { name, obstacle } => {
                let cause = obstacle.message.split([':', ';']).next().unwrap_or_default();
                self.collector.reading.warn(format!("{name} is passed over, since {cause}"));
                self.first_obstacle.get_or_insert(obstacle.within(format_args!("cannot read {name}")));
            }
            Part::Warning(warning) => self.collector.reading.warn(warning),
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Result<Trace, Error> {
        match self.first_obstacle {
            Some(obstacle) if self.current.is_none() => Err(obstacle.into()),
            _ => self.collector.finish(),
        }
    }

    fn start(&mut self, name: String, start: Option<u64>) {
        // The same requests may be meant for several leaves.
        let is_twin = |(twin, _): &&(String, u64)| self.source.grouping != Grouping::File || are_namesakes(twin, &name);
        self.twin = start.and_then(|start| self.twins.get(start)).filter(is_twin).cloned();
        if self.twin.is_none() {
            self.collector.start_file(&name);
        }
        self.current = Some((name, start));
    }

    fn end(&mut self, account: Account, digest: Option<u64>) -> Result<(), Invalid> {
        let Some((name, start)) = &self.current else { return Ok(()) };
        let Collector { reading, explanations, findings, formats, .. } = &mut self.collector;
        if let Some((twin, twins_digest)) = self.twin.take() {
            if digest != Some(twins_digest) {
                return Err(Invalid::new(format!("it starts with the same lines as {twin}, but ends otherwise"))
                    .hint("those lines would be replayed twice; name only one of the two")
                    .within(format_args!("cannot read {name}")));
            }
            reading.warn(format!("{name} has the same lines as {twin}, so they are replayed only once"));
            return Ok(());
        }
        if let Some((start, digest)) = start.zip(digest) {
            self.twins.insert(start, name, digest);
        }
        reading.lines += account.lines;
        Skip::ALL.into_iter().for_each(|reason| reading.skip(reason, account.skipped[reason as usize]));
        account.warnings.iter().for_each(|warning| reading.warn(format!("{name}: {warning}")));
        findings.add(account.findings);
        let Some(explanation) = account.explanation else { return Ok(()) };
        if !formats.contains(&explanation.format) {
            formats.push(explanation.format.clone());
        }
        if let Some(alike) = explanations.iter_mut().find(|known| known.is_like(&explanation)) {
            alike.absorb(explanation);
        } else if explanations.len() < MAX_EXPLANATIONS {
            explanations.push(explanation);
        }
        Ok(())
    }
}
