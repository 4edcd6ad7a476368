//! Reads one file, and accounts for every line of it.

use std::cell::Cell;
use std::io;
use std::path::Path;
use std::rc::Rc;

use cachetree_scenario::Invalid;

use super::collect::Collector;
use super::columns::{Field, Row};
use super::detect::{self, Choice};
use super::entry;
use super::formats::oracle_general::{self, Blocks};
use super::input::{self, Input};
use super::lines::{Extent, Line, Lines};
use super::options::Options;
use super::reading::{Rejection, Skip, excerpt, title};
use crate::Error;

const SAMPLE_LINES: usize = 2000;
/// How many lines a quoted cell may span.
const MAX_JOINED_LINES: u64 = 20;
/// Reading stops early once the lines not understood lead by this many.
const HOPELESS: u64 = 100_000;

pub(super) fn read(path: &Path, options: &Options, collector: &mut Collector) -> Result<(), Error> {
    let name = if input::is_stdin(path) { "standard input".to_owned() } else { path.display().to_string() };
    let is_cut = Rc::new(Cell::new(false));
    collector.start_file(&name);
    let mut reader = Reader { name: &name, options, is_cut: &is_cut, collector, tally: Tally::default() };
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

struct Reader<'a> {
    name: &'a str,
    options: &'a Options,
    /// Whether compressed data has ended early.
    is_cut: &'a Cell<bool>,
    collector: &'a mut Collector,
    tally: Tally,
}

#[derive(Default)]
struct Tally {
    skipped: [u64; Skip::ALL.len()],
    /// Lines that tell of a request, replayed or not.
    understood: u64,
    faulty: u64,
    first_fault: Option<(Skip, String)>,
}

impl Reader<'_> {
    fn warn(&mut self, warning: &str) {
        self.collector.reading.warn(format!("{}: {warning}", self.name));
    }

    fn binary(&mut self, mut blocks: Blocks) -> Result<(), Error> {
        if !self.options.columns.is_empty() {
            return Err(detect::no_columns(oracle_general::NAME).into());
        }
        let unit = 10i64.pow(self.options.time_unit.unwrap_or(9));
        let mut lines = 0;
        while let Some(records) = blocks.read().map_err(unreadable)? {
            for record in records {
                self.collector.add_numbered(i64::from(record.seconds) * unit, record.id, record.size.into())?;
                lines += 1;
            }
        }
        self.tally.skipped[Skip::CutShort as usize] = blocks.is_cut.into();
        self.account(oracle_general::NAME, lines + u64::from(blocks.is_cut), true, false);
        Ok(())
    }

    fn text(&mut self, mut lines: Lines) -> Result<(), Error> {
        let sample = lines.sample(SAMPLE_LINES).map_err(unreadable)?;
        let mut choice = detect::choose(&sample, self.options)?;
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
        self.conclude(&choice, rows)
    }

    /// Reads a row whose quoted cell spans lines. If there is none, the stray quote costs only its own line.
    fn join(&mut self, choice: &mut Choice, lines: &mut Lines) -> Result<Option<(Extent, Outcome)>, Error> {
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

    #[inline]
    fn line(&mut self, choice: &mut Choice, line: &Line<'_>) -> Result<Outcome, Error> {
        let mut row = Row::default();
        if let Err(rejection) = entry::parse(choice.parser.as_mut(), line.text, &mut row) {
            return Ok(Err(rejection));
        }
        // Many whole files lack their last line ending, so it takes a second sign to show a cut.
        if !line.is_terminated
            && let ending @ Some(_) = row.field_at_end_of(line.text)
            && let is_unusual = !choice.endings.is_empty()
            && !choice.endings.contains(&ending)
            && (is_unusual || self.is_cut.get() || row[Field::Size] == Some(b""))
        {
            return Ok(Err(Skip::CutShort.into()));
        }
        match choice.rules.apply(&row) {
            Ok(entry) => self.collector.add(&entry).map(Ok),
            Err(rejection) => Ok(Err(rejection)),
        }
    }

    fn conclude(&mut self, choice: &Choice, lines: u64) -> Result<(), Error> {
        let Tally { understood, faulty, .. } = self.tally;
        if let Some((reason, first)) = self.tally.first_fault.take() {
            let format = title(choice.format);
            let problem = format!("{faulty} of {lines} lines are not understood as `{format}`: {first}");
            if faulty > understood {
                return Err(Invalid::new(problem).hint(remedy(reason)).into());
            }
            self.warn(&problem);
        }
        let doubt = choice.parser.layout().and_then(|layout| layout.doubt).map(str::to_owned);
        doubt.into_iter().chain(choice.parser.warning()).for_each(|warning| self.warn(&warning));
        let clock = &choice.rules.clock;
        if clock.may_count_days {
            self.warn(
                "its times are read as seconds, but look like a spreadsheet's day numbers; \
                 save them as dates, or confirm with `time_unit: s` or `--time-unit s`",
            );
        }
        self.account(choice.format, lines, clock.has_read_numbers, clock.has_read_numeric_dates);
        Ok(())
    }

    fn account(&mut self, format: &'static str, lines: u64, has_numeric_times: bool, has_numeric_dates: bool) {
        self.collector.reading.lines += lines;
        for reason in Skip::ALL {
            self.collector.reading.skip(reason, self.tally.skipped[reason as usize]);
        }
        if lines == self.tally.skipped[Skip::Blank as usize] + self.tally.skipped[Skip::Header as usize] {
            return self.warn("it has no entries");
        }
        self.collector.note_format(format);
        if self.options.time_unit.is_some() && !has_numeric_times {
            self.warn("the time unit has no effect, since its times are not numbers");
        }
        if self.options.date_order.is_some() && !has_numeric_dates {
            self.warn("the date order has no effect, since no date starts with a day or a month in digits");
        }
    }
}

impl Tally {
    fn skip(&mut self, reason: Skip, number: u64, line: &Line<'_>) {
        let is_cut = reason.fault().is_some() && !line.is_terminated && self.understood > 0;
        let reason = if is_cut { Skip::CutShort } else { reason };
        self.skipped[reason as usize] += 1;
        self.understood +=
            u64::from(matches!(reason, Skip::NoRequest | Skip::NotGet | Skip::NotModified | Skip::Not200));
        if let Some(fault) = reason.fault() {
            self.faulty += 1;
            self.first_fault.get_or_insert_with(|| (reason, format!("line {number} {fault}: {}", excerpt(line.text))));
        }
    }
}

fn remedy(reason: Skip) -> &'static str {
    match reason {
        Skip::BadTime => {
            "a time is a number or a whole date, with any zone as an offset; `time_unit` or `--time-unit` gives a \
             number's unit, and `columns` or `--column` picks another column"
        }
        Skip::BadSize => {
            "`columns` or `--column` picks another column, and `decimal_mark` or `--decimal-mark` tells 1.234 from 1,234"
        }
        Skip::BadStatus => "`columns: { status: none }` or `--column status=none` replays rows of any status",
        _ => "`format` or `--format` names another format, and `columns` or `--column` says where the fields are",
    }
}
