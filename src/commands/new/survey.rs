//! What a log tells of the scenario that fits it.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::Path;

use cachetree_scenario::units::{Interval, Size};
use cachetree_scenario::{Document, Invalid, quote};
use cachetree_workload::{Reading, Request, Stats, Traces, Wanted, Workload};

use super::pace::Pace;
use crate::failure::Failure;

/// What one process replays in time. A body counts as a request for each chunk of it.
const MOST_CHUNKS: u64 = 1_500_000;
const CHUNK_BYTES: u64 = 64_000;
/// The guesses for `freshness.ttl` in the log's own time, and for `cache.slice`.
pub(super) const TTL: Interval = Interval::from_secs(3600);
const SLICE: Size = Size(1_000_000);
/// So many requests decide on slices.
const SAMPLE: usize = 100_000;
/// The keys under `workload` that the draft chooses.
const CHOSEN: [&str; 7] = ["statuses", "trace", "speed", "max_gap", "warmup", "duration", "split_by"];

pub(super) struct Survey {
    /// The lines of `workload` that name the logs and say how to read them.
    pub(super) source: String,
    pub(super) reading: Reading,
    /// Those that the log has, of the ones that can be replayed.
    pub(super) statuses: Vec<u16>,
    /// The names of the log's edge locations, if it has any.
    pub(super) locations: Vec<String>,
    /// Set where whole documents would be twice the bytes or more.
    pub(super) slice: Option<Size>,
    /// Of the documents or slices that are replayed.
    pub(super) working_set: u64,
    pub(super) requests: usize,
    pub(super) bytes: u64,
    pub(super) pace: Pace,
    /// What stands for [`TTL`] at that pace.
    pub(super) ttl: Interval,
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

        document.set("workload.statuses=[200, 206, 304]")?;
        let failure = |error: cachetree_workload::Error| Failure::of(error.into(), &document);
        let scenario = document.scenario().map_err(|invalid| document.explain(invalid))?;
        let stats = Stats::of(&scenario.workload.clone().unwrap_or_default()).map_err(failure)?;
        let workload = Workload::prepare(&scenario, &Traces::default()).map_err(failure)?;
        let slice = wants_slices(workload.requests().take(SAMPLE)).then_some(SLICE);
        let (mut times, mut documents) = (Vec::new(), Vec::new());
        let (mut numbers, mut seen) = (HashMap::new(), HashSet::new());
        let (mut chunks, mut bytes, mut working_set) = (0, 0u64, 0u64);
        let (mut has_ranges, mut has_revalidations) = (false, false);
        let mut requests = workload.requests();
        for request in requests.by_ref() {
            times.push(request.at);
            has_ranges |= matches!(request.wanted, Wanted::Range { .. });
            has_revalidations |= request.wanted == Wanted::NoBody;
            let fetched = fetched(&request, slice);
            let (len, known) = (fetched.end - fetched.start, numbers.len() as u32);
            documents.push(*numbers.entry((request.document, fetched.start)).or_insert(known));
            bytes = bytes.saturating_add(len);
            let step = slice.map_or(u64::MAX, |slice| slice.0);
            for start in fetched.clone().step_by(step as usize).filter(|&start| seen.insert((request.document, start)))
            {
                working_set = working_set.saturating_add(step.min(fetched.end - start));
            }
            chunks += len.div_ceil(CHUNK_BYTES).max(1);
            if chunks > MOST_CHUNKS {
                break;
            }
        }
        requests.finish().map_err(failure)?;
        let mut reading = workload.reading().cloned().unwrap_or_default();
        // That key is the survey's own, and not the user's.
        reading.warnings.retain(|warning| !warning.contains("`statuses` has no effect"));
        let pace = Pace::of(&times, times.len() as u64 == reading.requests);
        let statuses =
            [Some(200), has_ranges.then_some(206), has_revalidations.then_some(304)].into_iter().flatten().collect();
        Ok(Self {
            source,
            reading,
            statuses,
            locations: stats.places.into_keys().collect(),
            slice,
            working_set,
            requests: times.len(),
            bytes,
            ttl: pace.lifetime(TTL, &times, &documents),
            pace,
        })
    }
}

/// The bytes of its document that a miss fetches.
fn fetched(request: &Request, slice: Option<Size>) -> Range<u64> {
    match (request.wanted, slice) {
        (Wanted::Range { start, length }, Some(Size(slice))) => {
            start - start % slice..(start + length).next_multiple_of(slice).min(request.size)
        }
        _ => 0..request.size,
    }
}

fn wants_slices(requests: impl Iterator<Item = Request>) -> bool {
    let (mut whole, mut sliced) = (0.0, 0.0);
    for request in requests {
        let fetched = fetched(&request, Some(SLICE));
        (whole, sliced) = (whole + request.size as f64, sliced + (fetched.end - fetched.start) as f64);
    }
    whole > 2.0 * sliced
}
