//! Reads one file, and accounts for every line of it.

use std::cell::Cell;
use std::io;
use std::path::Path;
use std::rc::Rc;

use cachetree_scenario::Invalid;

use super::collect::Collector;
use super::detect::{self, Choice};
use super::entry::{self, Entry};
use super::explain::{Explanation, Sample};
use super::fields::{Field, Row};
use super::formats::oracle_general::{self, Blocks};
use super::input::{self, Input};
use super::layout::Layout;
use super::lines::{Extent, Line, Lines};
use super::options::Options;
use super::reading::{Rejection, Skip, title};
use super::tally::{Tally, remedy};
use super::text::number::whole;
use crate::Error;

/// Counts may add this many requests to a file, and beyond that this many for each line.
const FREE_REPEATS: u64 = 10_000_000;
const REPEATS_PER_LINE: u64 = 2000;
const MAX_EXPLANATIONS: usize = 10;
/// How many lines a quoted cell may span.
const MAX_JOINED_LINES: u64 = 20;
/// Reading stops early once the lines not understood lead by this many.
const HOPELESS: u64 = 100_000;

pub(super) fn read<'o>(path: &Path, options: &'o Options, collector: &mut Collector<'o>) -> Result<(), Error> {
    let name = if input::is_stdin(path) { "standard input".to_owned() } else { path.display().to_string() };
    let is_cut = Rc::new(Cell::new(false));
    collector.start_file(&name);
    let mut reader =
        Reader { name: &name, options, is_cut: &is_cut, collector, tally: Tally::default(), repeats: 0, sample: None };
    let outcome = input::open(path, options.format, &is_cut).map_err(unreadable).and_then(|input| match input {
        Input::Text(bytes) => reader.text(Lines::new(bytes).map_err(unreadable)?),
        Input::OracleGeneral(bytes) => reader.binary(Blocks::new(bytes)),
    });
    if is_cut.get() {
        reader.warn("the compressed data ends early, so its last lines are missing");
    }
    outcome.map_err(|error| match error {
        Error::Invalid(invalid) => invalid.within(format_args!("cannot read {name}")).into(),
        other => other,
    })
}

fn unreadable(error: io::Error) -> Error {
    Invalid::new(error.to_string()).into()
}

/// Whether a line's request was added, or why it has none.
type Outcome = Result<(), Rejection>;

struct Reader<'a, 'o> {
    name: &'a str,
    options: &'o Options,
    /// Whether compressed data has ended early.
    is_cut: &'a Cell<bool>,
    collector: &'a mut Collector<'o>,
    tally: Tally,
    /// The requests that counts have added.
    repeats: u64,
    sample: Option<Sample>,
}

impl Reader<'_, '_> {
    fn warn(&mut self, warning: &str) {
        self.collector.reading.warn(format!("{}: {warning}", self.name));
    }

    fn binary(&mut self, mut blocks: Blocks) -> Result<(), Error> {
        if !self.options.columns.is_empty() || self.options.log_format.is_some() {
            return Err(detect::no_columns(oracle_general::NAME).into());
        }
        let unit = 10i64.pow(self.options.time_unit.unwrap_or(9));
        let mut lines = 0;
        while let Some(records) = blocks.read().map_err(unreadable)? {
            for record in records {
                if lines == 0 {
                    let (document, size) = (record.id.to_string(), record.size.into());
                    self.sample = Some(Sample { time_s: record.seconds.into(), document, size, client: String::new() });
                }
                self.collector.add_numbered(i64::from(record.seconds) * unit, record.id, record.size.into())?;
                lines += 1;
            }
        }
        self.tally.skipped[Skip::CutShort as usize] = blocks.is_cut.into();
        let layout = Layout::fixed(&[
            ("time", Some(Field::Time)),
            ("id", Some(Field::Url)),
            ("size", Some(Field::Size)),
            ("next request", None),
        ]);
        self.account(
            Explanation::of(self.name, oracle_general::NAME, &layout),
            oracle_general::NAME,
            lines + u64::from(blocks.is_cut),
        );
        self.warn_of_idle_options(&layout, true, false);
        Ok(())
    }

    fn text(&mut self, lines: Lines) -> Result<(), Error> {
        let (mut lines, mut choice) = detect::choose(lines, self.options)?;
        let mut rows = 0;
        while self.tally.faulty < self.tally.understood + HOPELESS {
            let number = lines.count + 1;
            let Some(line) = lines.peek(1).map_err(unreadable)? else { break };
            let mut extent = line.extent;
            let mut outcome = self.line(&mut choice, &line)?;
            if let Err(Rejection::Unclosed) = outcome {
                (extent, outcome) = self.join(&mut choice, &mut lines)?.unwrap_or((extent, outcome));
            }
            let reason = match outcome {
                Ok(()) => None,
                Err(Rejection::Skip(reason)) => Some(reason),
                Err(Rejection::Unclosed) => Some(Skip::Malformed),
                Err(Rejection::Stop(invalid)) => {
                    return Err(invalid.within(format_args!("line {number}")).into());
                }
            };
            match reason {
                None => self.tally.understood += 1,
                Some(reason) => {
                    lines.peek(1).map_err(unreadable)?.inspect(|line| self.tally.skip(reason, number, line));
                }
            }
            lines.consume(extent);
            rows += 1;
        }
        self.conclude(choice, rows)
    }

    /// Reads a row whose quoted cell spans lines. If there is none, the stray quote costs only its own line.
    fn join(&mut self, choice: &mut Choice<'_>, lines: &mut Lines) -> Result<Option<(Extent, Outcome)>, Error> {
        for span in 2..=MAX_JOINED_LINES {
            let Some(joined) = lines.peek(span).map_err(unreadable)? else { break };
            match self.line(choice, &joined)? {
                Err(Rejection::Unclosed) => {}
                Err(Rejection::Skip(reason)) if reason.fault().is_some() => break,
                outcome => return Ok(Some((joined.extent, outcome))),
            }
        }
        Ok(None)
    }

    #[inline(always)]
    fn line(&mut self, choice: &mut Choice<'_>, line: &Line<'_>) -> Result<Outcome, Error> {
        let mut row = Row::default();
        let text = choice.unwrapper.as_mut().map_or(line.text, |unwrapper| unwrapper.unwrap(line.text));
        if let Err(rejection) = entry::parse(choice.parser.as_mut(), text, &mut row) {
            return Ok(Err(rejection));
        }
        // Many whole files lack their last line ending, so it takes a second sign to show a cut.
        if !line.is_terminated
            && let ending @ Some(_) = row.field_at_end_of(text)
            && let is_unusual = !choice.endings.is_empty()
            && !choice.endings.contains(&ending)
            && (is_unusual || self.is_cut.get() || row[Field::Size] == Some(b""))
        {
            return Ok(Err(Skip::CutShort.into()));
        }
        let step = choice.interpreter.step();
        let entry = match choice.interpreter.apply(&row) {
            Ok(entry) => entry,
            Err(rejection) => return Ok(Err(rejection)),
        };
        if self.sample.is_none() {
            self.sample = Some(Sample::of(&entry));
        }
        self.collector.add(&entry)?;
        if entry.count > 1 { self.repeat(&entry, step, choice.counts_blocks) } else { Ok(Ok(())) }
    }

    /// Adds the further requests that a line with a count stands for, `step` apart.
    fn repeat(&mut self, first: &Entry<'_>, step: i64, counts_blocks: bool) -> Result<Outcome, Error> {
        self.repeats += first.count - 1;
        if self.repeats > FREE_REPEATS.max(REPEATS_PER_LINE * self.tally.understood) {
            let excess = Invalid::new(format!("its counts are over the limit of {REPEATS_PER_LINE} requests a line"));
            return Ok(Err(excess.hint(remedy(Skip::BadCount)).into()));
        }
        for index in 1..first.count {
            let time = first.time.saturating_add(step * index as i64);
            match whole(first.name) {
                Some(block) if counts_blocks => {
                    self.collector.add_numbered(time, block.wrapping_add(index), first.size)?
                }
                _ => self.collector.add(&Entry { time, ..*first })?,
            }
        }
        Ok(Ok(()))
    }

    fn conclude(&mut self, choice: Choice<'_>, lines: u64) -> Result<(), Error> {
        let Tally { understood, faulty, .. } = self.tally;
        if let Some((reason, first)) = self.tally.first_fault.take() {
            let problem =
                format!("{faulty} of {lines} lines are not understood as `{}`: {first}", title(choice.format));
            // Syslog, containers and HAProxy mix a server's other messages in with its requests.
            let may_be_noise = (choice.unwrapper.is_some() || choice.format == "haproxy")
                && reason == Skip::Malformed
                && understood > 0;
            if faulty >= understood + HOPELESS || (faulty > understood && !may_be_noise) {
                return Err(Invalid::new(problem).hint(remedy(reason)).into());
            }
            self.warn(&problem);
        }
        let (layout, clock) = (choice.parser.layout(), &choice.interpreter.clock);
        layout.doubts.iter().chain(&choice.parser.warning()).for_each(|warning| self.warn(warning));
        if clock.may_count_days {
            self.warn(
                "its times are read as seconds, but look like a spreadsheet's day numbers; \
                 save them as dates, or confirm with `time_unit: s` or `--time-unit s`",
            );
        }
        if understood > 0 {
            self.warn_of_idle_options(layout, clock.has_read_numbers, clock.has_read_numeric_dates);
        }
        let mut findings = choice.interpreter.findings;
        findings.may_have_other_reads = layout.has(Field::Method) && self.options.reads.is_none();
        self.collector.findings.add(findings);
        let explanation = Explanation::of(self.name, choice.format, layout);
        self.account(Explanation { unwrapped: choice.unwrapped, ..explanation }, choice.format, lines);
        Ok(())
    }

    fn account(&mut self, explanation: Explanation, format: &'static str, lines: u64) {
        self.collector.reading.lines += lines;
        for reason in Skip::ALL {
            self.collector.reading.skip(reason, self.tally.skipped[reason as usize]);
        }
        if lines == self.tally.skipped[Skip::Blank as usize] + self.tally.skipped[Skip::Header as usize] {
            return self.warn("it has no entries");
        }
        self.collector.note_format(format);
        let known = &mut self.collector.explanations;
        if known.len() < MAX_EXPLANATIONS && !known.iter().any(|known| known.is_like(&explanation)) {
            known.push(Explanation { sample: self.sample.take(), ..explanation });
        }
    }

    fn warn_of_idle_options(&mut self, layout: &Layout, has_numeric_times: bool, has_numeric_dates: bool) {
        if self.options.time_unit.is_some() && !has_numeric_times {
            self.warn("the time unit has no effect, since its times are not numbers");
        }
        if self.options.date_order.is_some() && !has_numeric_dates {
            self.warn("the date order has no effect, since no date starts with a day or a month in digits");
        }
        if self.options.reads.is_some() && !layout.has(Field::Method) && !layout.has(Field::Request) {
            self.warn("`reads` has no effect, since no column is taken for the method");
        }
        if self.options.statuses.is_some() && !layout.has(Field::Status) && !layout.has(Field::Range) {
            self.warn("`statuses` has no effect, since no column is taken for the status");
        }
    }
}
