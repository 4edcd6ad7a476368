//! Reads one file, and accounts for every line of it.

use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering};

use cachetree_scenario::Invalid;

use super::converted::Converted;
use super::detect;
use super::entry::{self, Entry, Interpreter, Settled};
use super::explain::{Explanation, Sample};
use super::fields::{Field, Row};
use super::formats::Parser;
use super::formats::oracle_general::{self, Blocks};
use super::input::unreadable;
use super::intake::{Account, Part};
use super::layout::Layout;
use super::lines::{Extent, Line, Lines};
use super::options::Options;
use super::parallel::Deliver;
use super::parcel::{PARCEL, Packer};
use super::plain_rows::PlainRows;
use super::plan::Plan;
use super::reading::{Rejection, Skip, title};
use super::record::{Marks, Record};
use super::sieve::Sieve;
use super::source::Source;
use super::tally::{Tally, remedy};
use super::text::clock::SECONDS;
use super::text::number::whole;
use super::unwrap::Unwrapper;
use crate::Error;

/// Counts may add this many requests to a file, and beyond that this many for each line.
const FREE_REPEATS: u64 = 10_000_000;
const REPEATS_PER_LINE: u64 = 2000;
/// How many lines a quoted cell may span.
const MAX_JOINED_LINES: u64 = 20;
/// Reading stops early once the lines not understood lead by this many.
const HOPELESS: u64 = 100_000;
/// Where the quick way takes no row, it is tried again after so many.
const ROWS_BETWEEN_TRIES: u64 = 64;

/// What follows a plan through the lines of one file.
struct Follower<'a> {
    plan: &'a Plan,
    unwrapper: Option<Unwrapper>,
    parser: Box<dyn Parser>,
    interpreter: Interpreter<'a>,
}

/// Whether a line's request was added, or why it has none.
type Outcome = Result<(), Rejection>;

pub(super) struct Reader<'a> {
    name: &'a str,
    options: &'a Options,
    /// Whether compressed data has ended early.
    is_cut: &'a AtomicBool,
    packer: Packer<'a>,
    deliver: Deliver<'a, Part>,
    account: Account,
    tally: Tally,
    /// The requests that counts have added.
    repeats: u64,
    sample: Option<Sample>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(name: &'a str, source: &'a Source, is_cut: &'a AtomicBool, deliver: Deliver<'a, Part>) -> Self {
        Self {
            name,
            options: &source.options,
            is_cut,
            packer: Packer::new(source),
            deliver,
            account: Account::default(),
            tally: Tally::default(),
            repeats: 0,
            sample: None,
        }
    }

    fn warn(&mut self, warning: &str) {
        self.account.warnings.push(warning.to_owned());
    }

    #[inline]
    fn deliver_if_full(&mut self) -> Result<(), Error> {
        if self.packer.is_full() { (self.deliver)(Part::Requests(self.packer.take())) } else { Ok(()) }
    }

    pub(super) fn binary(mut self, bytes: impl Read) -> Result<Account, Error> {
        if !self.options.columns.is_empty() || self.options.log_format.is_some() {
            return Err(detect::no_columns(oracle_general::NAME).into());
        }
        if self.options.rules.needs_lines() {
            return Err(Invalid::new(
                "its records have only a time, an id and a size, so no rule can drop or vary them",
            )
            .hint("turn it into CSV with `cachetree trace convert`")
            .into());
        }
        let unit = self.options.time_unit.unwrap_or(SECONDS);
        let marks = if unit == SECONDS { Marks::WHOLE_SECOND } else { Marks::default() };
        let (mut blocks, unit, mut lines) = (Blocks::new(bytes), 10i64.pow(unit), 0);
        while let Some(block) = blocks.read().map_err(unreadable)? {
            if lines == 0 {
                let first = oracle_general::Record::decode(&block[0]);
                let (time_s, document, size) = (first.seconds.into(), first.id.to_string(), first.size.into());
                self.sample = Some(Sample { time_s, document, size, client: String::new() });
            }
            for batch in block.chunks(PARCEL) {
                self.packer.add_all_numbered(batch.iter().map(oracle_general::Record::decode).map(|it| {
                    (
                        it.id,
                        Record { time: i64::from(it.seconds) * unit, size: it.size.into(), marks, ..Record::default() },
                    )
                }));
                self.deliver_if_full()?;
            }
            lines += block.len() as u64;
        }
        self.tally.skipped[Skip::CutShort as usize] = blocks.is_cut.into();
        let layout = Layout::fixed(&[
            ("time", Some(Field::Time)),
            ("id", Some(Field::Url)),
            ("size", Some(Field::Size)),
            ("next request", None),
        ]);
        self.warn_of_idle_options(&layout, true, false);
        let explanation = Explanation::of(self.name, oracle_general::NAME, &layout);
        self.close(explanation, lines + u64::from(blocks.is_cut))
    }

    pub(super) fn converted(mut self, mut file: Converted) -> Result<Account, Error> {
        let (layout, mut rows, mut broken_off) = (Converted::layout(), 0, 0);
        let mut sieve = Sieve::new(&self.options.rules, &layout);
        while let Some(mut some) = file.read().map_err(unreadable)? {
            rows += some.len() as u64;
            for row in 0..some.len() {
                let known =
                    if sieve.is_none() && self.options.replays(some.status(row)) { some.recall(row) } else { None };
                let mut entry = some.entry(row, known.is_none()).map_err(unreadable)?;
                let Record { marks, size, rest, .. } = entry.record;
                if !self.options.replays(marks.status().into()) {
                    let reason = Skip::of_status(marks.status().into());
                    self.tally.skipped[reason as usize] += 1;
                    self.account.findings.skipped_bytes += if reason == Skip::Partial { size.into() } else { 0 };
                    continue;
                }
                if let Some(sieve) = &mut sieve {
                    // These rules only shorten queries, so they reject nothing.
                    entry.name = sieve.apply(entry.name, &Row::default(), &mut entry.record).unwrap_or(entry.name);
                }
                broken_off += u64::from(marks.status() == 200 && rest > 0);
                self.sample.get_or_insert_with(|| Sample::of(&entry));
                match known {
                    Some(identity) => self.packer.add_again(identity, &entry),
                    None => self.packer.add(&entry),
                }
                self.deliver_if_full()?;
            }
        }
        self.account.findings.settled = Some(Settled { broken_off, sizes_at_least: file.sizes_at_least });
        let explanation = Explanation::of(self.name, "parquet", &layout);
        self.close(Explanation { vendor: "cachetree trace convert".to_owned(), ..explanation }, rows)
    }

    /// `is_shared` if an earlier file has followed `plan`, and so has drawn the warnings of its doubts.
    pub(super) fn text(mut self, lines: Lines<'_>, plan: &Plan, is_shared: bool) -> Result<Account, Error> {
        let mut lines = plan.lines(lines).map_err(unreadable)?;
        let (unwrapper, interpreter) = (plan.is_wrapped.then(Unwrapper::default), plan.interpreter(self.options));
        let mut follower = Follower { plan, unwrapper, parser: plan.parser.clone(), interpreter };
        let (mut rows, mut next_try) = (0, 0);
        while self.tally.misfits() < self.tally.understood + HOPELESS {
            let number = lines.count + 1;
            let Some(line) = lines.peek(1).map_err(unreadable)? else { break };
            let mut extent = line.extent;
            let mut outcome = self.line(&mut follower, &line)?;
            if let Err(Rejection::Unclosed) = outcome {
                (extent, outcome) = self.join(&mut follower, &mut lines)?.unwrap_or((extent, outcome));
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
            if rows >= next_try && reason.is_none() && !plan.is_wrapped && follower.interpreter.sieve.is_none() {
                let plain = follower.parser.plain_rows();
                let taken =
                    plain.map_or(Ok(0), |plain| self.plain_rows(&plain, &mut follower.interpreter, &mut lines))?;
                rows += taken;
                next_try = if taken == 0 { rows + ROWS_BETWEEN_TRIES } else { rows };
            }
        }
        self.conclude(follower, rows, is_shared)
    }

    /// Adds the requests of the next rows, for as long as those are plain and have one. Returns how many they were.
    #[inline(never)]
    fn plain_rows(
        &mut self,
        plain: &PlainRows,
        interpreter: &mut Interpreter<'_>,
        lines: &mut Lines<'_>,
    ) -> Result<u64, Error> {
        let (mut text, mut rows) = (lines.unread(), 0);
        // The compiler sees which fields such a row lacks, and leaves out all that concerns them.
        while let Some((row, rest)) = plain.cut(text)
            && let Ok(entry) = interpreter.apply_plain(&row)
        {
            self.packer.add(&entry);
            self.deliver_if_full()?;
            (text, rows) = (rest, rows + 1);
        }
        lines.consume(Extent { bytes: lines.unread().len() - text.len(), lines: rows });
        self.tally.understood += rows;
        Ok(rows)
    }

    /// Reads a row whose quoted cell spans lines. If there is none, the stray quote costs only its own line.
    fn join(&mut self, follower: &mut Follower<'_>, lines: &mut Lines<'_>) -> Result<Option<(Extent, Outcome)>, Error> {
        for span in 2..=MAX_JOINED_LINES {
            let Some(joined) = lines.peek(span).map_err(unreadable)? else { break };
            match self.line(follower, &joined)? {
                Err(Rejection::Unclosed) => {}
                Err(Rejection::Skip(reason)) if reason.fault().is_some() => break,
                outcome => return Ok(Some((joined.extent, outcome))),
            }
        }
        Ok(None)
    }

    #[inline(always)]
    fn line(&mut self, follower: &mut Follower<'_>, line: &Line<'_>) -> Result<Outcome, Error> {
        let mut row = Row::default();
        let text = follower.unwrapper.as_mut().map_or(line.text, |unwrapper| unwrapper.unwrap(line.text));
        if let Err(rejection) = entry::parse(follower.parser.as_mut(), text, &mut row) {
            return Ok(Err(rejection));
        }
        // Many whole files lack their last line ending, so it takes a second sign to show a cut.
        if !line.is_terminated
            && let ending @ Some(_) = row.field_at_end_of(text)
            && let is_unusual = !follower.plan.endings.is_empty()
            && !follower.plan.endings.contains(&ending)
            && (is_unusual || self.is_cut.load(Ordering::Relaxed) || row[Field::Size] == Some(b""))
        {
            return Ok(Err(Skip::CutShort.into()));
        }
        let step = follower.interpreter.step();
        let entry = match follower.interpreter.apply(&row) {
            Ok(entry) => entry,
            Err(rejection) => return Ok(Err(rejection)),
        };
        if self.sample.is_none() {
            self.sample = Some(Sample::of(&entry));
        }
        self.packer.add(&entry);
        self.deliver_if_full()?;
        if entry.count > 1 {
            self.repeat(&entry, step, follower.plan.parser.layout().counts_blocks)
        } else {
            Ok(Ok(()))
        }
    }

    /// Adds the further requests that a line with a count stands for, `step` apart.
    fn repeat(&mut self, first: &Entry<'_>, step: i64, counts_blocks: bool) -> Result<Outcome, Error> {
        self.repeats += first.count - 1;
        if self.repeats > FREE_REPEATS.max(REPEATS_PER_LINE * self.tally.understood) {
            let excess = Invalid::new(format!("its counts are over the limit of {REPEATS_PER_LINE} requests a line"));
            return Ok(Err(excess.hint(remedy(Skip::BadCount)).into()));
        }
        for index in 1..first.count {
            let record = Record { time: first.record.time.saturating_add(step * index as i64), ..first.record };
            match whole(first.name) {
                Some(block) if counts_blocks => self.packer.add_numbered(block.wrapping_add(index), record),
                _ => self.packer.add(&Entry { record, ..*first }),
            }
            self.deliver_if_full()?;
        }
        Ok(Ok(()))
    }

    fn conclude(mut self, follower: Follower<'_>, lines: u64, is_shared: bool) -> Result<Account, Error> {
        let Tally { understood, faulty, .. } = self.tally;
        let (misfits, plan) = (self.tally.misfits(), follower.plan);
        if let Some((reason, first)) = self.tally.first_fault.take() {
            let problem = format!("{faulty} of {lines} lines are not understood as `{}`: {first}", title(plan.format));
            // Syslog, containers and HAProxy mix a server's other messages in with its requests.
            let may_be_noise = (plan.is_wrapped || plan.parser.layout().vendor.logs_messages)
                && reason == Skip::Malformed
                && understood > 0;
            if misfits >= understood + HOPELESS || (misfits > understood && !may_be_noise) {
                return Err(Invalid::new(problem).hint(remedy(reason)).into());
            }
            self.warn(&problem);
        }
        let (layout, clock) = (follower.parser.layout(), &follower.interpreter.clock);
        let is_new = |doubt: &&String| !is_shared || !plan.parser.layout().doubts.contains(doubt);
        layout.doubts.iter().filter(is_new).chain(&follower.parser.warning()).for_each(|warning| self.warn(warning));
        if clock.may_count_days {
            self.warn(
                "its times are read as seconds, but look like a spreadsheet's day numbers; \
                 save them as dates, or confirm with `time_unit: s` or `--time-unit s`",
            );
        }
        if understood > 0 && !is_shared {
            self.warn_of_idle_options(layout, clock.has_read_numbers, clock.has_read_numeric_dates);
        }
        let explanation = Explanation::of(self.name, plan.format, layout).with_meanings(plan, &follower.interpreter);
        self.account.findings = follower.interpreter.findings;
        self.close(explanation, lines)
    }

    fn close(mut self, explanation: Explanation, lines: u64) -> Result<Account, Error> {
        (self.deliver)(Part::Requests(self.packer.take()))?;
        let skipped = self.tally.skipped;
        if lines == skipped[Skip::Blank as usize] + skipped[Skip::Header as usize] {
            self.warn("it has no entries");
        } else {
            self.account.explanation = Some(Explanation { sample: self.sample, ..explanation });
        }
        Ok(Account { lines, skipped, ..self.account })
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
