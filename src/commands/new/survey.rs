//! What a log tells of the scenario that fits it.

use std::collections::HashSet;
use std::ops::{ControlFlow, Range};
use std::path::Path;

use cachetree_experiment::Error;
use cachetree_experiment::fit::{FEWEST_REQUESTS, Fit, Given};
use cachetree_scenario::units::{Interval, Size};
use cachetree_scenario::{Document, Invalid, quote, spec};
use cachetree_workload::{Explanation, Line, Log, Reading, Wanted};

use super::edges::Edges;
use crate::failure::Failure;

/// The guess for `cache.slice`.
const SLICE: Size = Size(1_000_000);
/// How many requests are looked at to decide on slices.
const SAMPLE: usize = 100_000;
/// Before a window, real processes relive so many requests in a few seconds.
const MOST_BEFORE_WINDOW: usize = 250_000;
/// The guess for `workload.header_size`.
const HEADER_SIZE: Size = Size(300);
/// The keys under `workload` that the draft chooses.
const CHOSEN: [&str; 8] = ["statuses", "trace", "speed", "max_gap", "warmup", "duration", "split_by", "preload"];
/// The statuses of requests that a cache passes on. It gives others, such as 400 and nginx's 499, by itself.
const STATUSES: &str =
    "[200, 203, 204, 206, 300, 301, 302, 303, 304, 307, 308, 401, 403, 404, 405, 410, 416, 429, 500, 502, 503, 504]";

pub(super) struct Survey {
    /// The lines of `workload` that name the logs and say how to read them.
    pub(super) source: String,
    pub(super) reading: Reading,
    pub(super) read_as: Vec<Explanation>,
    /// The HTTP statuses that the log has and that can be replayed.
    pub(super) statuses: Vec<u16>,
    pub(super) edges: Edges,
    /// Set where whole documents would be twice the bytes or more.
    pub(super) slice: Option<Size>,
    /// The bytes of the documents or slices that are replayed.
    pub(super) working_set: u64,
    /// What the clients get.
    pub(super) bytes: u128,
    pub(super) length: Interval,
    /// When a quarter of the requests have been made.
    pub(super) warmup: Interval,
    /// Set where real processes would take too long to get to the end of the warm-up.
    pub(super) window_from: Option<Interval>,
    /// Set where it is guessed.
    pub(super) header_size: Option<Size>,
    /// Where the log has its cache's status.
    pub(super) fit: Option<Fit>,
    /// The user has given `rules` or `groups`, which a fit would write too.
    pub(super) has_rules: bool,
}

impl Survey {
    /// `settings` are as for `--set`, and say how to read `logs`.
    pub(super) fn of(logs: &[String], settings: &[String]) -> Result<Self, Failure> {
        if logs.iter().any(|log| Path::new(log) == Path::new("-") || Path::new(log).starts_with("/dev")) {
            let refusal = Invalid::new("a scenario names its log, so it cannot come from a pipe");
            return Err(refusal.hint("save it to a file first").into());
        }
        // The scenario may be saved in any folder.
        let absolute = |log: &String| {
            quote(&std::path::absolute(log).map_or(log.clone(), |path| path.to_string_lossy().into_owned()))
        };
        let names = logs.iter().map(absolute).collect::<Vec<_>>().join(", ");
        let mut keys = Document::parse("--from", &format!("trace: [{names}]"))?;
        for setting in settings {
            let is_free = |rest: &&str| rest.split(['.', '=']).next().is_some_and(|key| !CHOSEN.contains(&key));
            let Some(rest) = setting.strip_prefix("workload.").filter(is_free) else {
                let refusal =
                    Invalid::new(format!("here `--set` only says how to read the logs, which `{setting}` does not"));
                return Err(refusal.hint("edit the scenario once it is written").into());
            };
            keys.set(rest)?;
        }
        let source: String = keys.to_yaml().lines().map(|line| format!("  {line}\n")).collect();
        let mut document =
            Document::parse("--from", &format!("topology: {{ tiers: [{{ name: edge }}] }}\nworkload:\n{source}"))?;
        document.set("workload.split_by=client")?;
        document.set(&format!("workload.statuses={STATUSES}"))?;
        let scenario = document.scenario().map_err(|invalid| document.explain(invalid))?;
        Self::of_log(source, &scenario.workload.unwrap_or_default()).map_err(|error| Failure::of(error, &document))
    }

    fn of_log(mut source: String, keys: &spec::Workload) -> Result<Self, Error> {
        let log = Log::read(keys)?;
        // A run on fewer of the files might find no day above 12.
        let mut orders = log.read_as().iter().filter_map(|it| it.date_order).filter(|_| keys.date_order.is_none());
        if let Some(order) = orders.next().filter(|&first| orders.all(|order| order == first)) {
            source += &format!("  date_order: {order} # logged: its dates show it\n");
        }
        let mut reading = log.reading().clone();
        // `statuses` is the survey's own, and not the user's.
        reading.warnings.retain(|warning| !warning.contains("`statuses` has no effect"));
        let Start { warmup, window_from, has_ranges, wants_slices } = Start::of(&log)?;
        let statuses = match Vec::from_iter(log.statuses().keys().copied()) {
            // A trace without statuses has ranges only if 206 is asked for.
            none if none.is_empty() && has_ranges => vec![200, 206],
            none if none.is_empty() => vec![200],
            logged => logged,
        };
        let slice = (statuses.contains(&206) && wants_slices).then_some(SLICE);

        let has_rules = keys.rules.is_some() || keys.groups.is_some();
        let has_status = !has_rules && reading.outcomes.values().sum::<u64>() >= FEWEST_REQUESTS;
        let edges = Edges::of(&log, has_status);
        let header_size = (has_status && log.hides_headers() && keys.header_size.is_none()).then_some(HEADER_SIZE);
        let given = Given {
            edges: edges.names.len(),
            edge_of: &|line| edges.of_line(line),
            header_size: header_size.map_or(0, |size| size.0),
            slice: slice.map(|size| size.0),
        };
        let fit = if has_status { Fit::of(&log, &given)? } else { None };
        // The fit has found those parameters.
        reading.warnings.retain(|warning| fit.is_none() || !warning.contains("`rules: [{ match"));
        let slice = fit.as_ref().map_or(slice, |fit| fit.storing.slice.map(Size));
        Ok(Self {
            source,
            reading,
            read_as: log.read_as().to_vec(),
            statuses,
            edges,
            slice,
            working_set: slice.map_or(Ok(log.distinct_bytes()), |slice| sliced_bytes(&log, slice))?,
            bytes: log.bytes(),
            length: log.length(),
            warmup,
            window_from,
            header_size,
            fit,
            has_rules,
        })
    }
}

/// What one pass over a log shows.
struct Start {
    warmup: Interval,
    window_from: Option<Interval>,
    has_ranges: bool,
    /// Whether whole documents would be twice the bytes of slices, or more.
    wants_slices: bool,
}

impl Start {
    fn of(log: &Log) -> Result<Self, Error> {
        let (mut seen, mut warmup, mut has_ranges) = (0, Interval::ZERO, false);
        let (mut whole, mut sliced, mut window_from) = (0.0, 0.0, None);
        log.each_line(|line| {
            if seen == log.reading().requests as usize / 4 {
                warmup = Interval::from_secs(line.at.secs() as u64);
            }
            if seen == MOST_BEFORE_WINDOW {
                window_from = Some(Interval::from_secs(line.at.secs() as u64));
            }
            if seen < SAMPLE {
                let fetched = slices_of(&line, SLICE);
                (whole, sliced) = (whole + line.size as f64, sliced + (fetched.end - fetched.start) as f64);
            }
            has_ranges |= matches!(line.wanted, Wanted::Range { .. });
            seen += 1;
            ControlFlow::Continue(())
        })?;
        let window_from = window_from.filter(|&from| from < warmup);
        Ok(Self { warmup, window_from, has_ranges, wants_slices: whole > 2.0 * sliced })
    }
}

/// The bytes of the distinct slices that are requested.
fn sliced_bytes(log: &Log, slice: Size) -> Result<u64, Error> {
    let (mut seen, mut bytes) = (HashSet::new(), 0u64);
    log.each_line(|line| {
        let fetched = slices_of(&line, slice);
        for start in fetched.clone().step_by(slice.0 as usize).filter(|&start| seen.insert((line.url, start))) {
            bytes = bytes.saturating_add(slice.0.min(fetched.end - start));
        }
        ControlFlow::Continue(())
    })?;
    Ok(bytes)
}

/// The bytes of its document that a miss fetches, with slices.
fn slices_of(line: &Line, Size(slice): Size) -> Range<u64> {
    match line.wanted {
        Wanted::Range { start, length } => {
            start - start % slice..(start + length).next_multiple_of(slice).min(line.size)
        }
        _ => 0..line.size,
    }
}
