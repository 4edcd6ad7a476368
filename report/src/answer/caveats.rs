//! What the answer must not be read without.

use crate::figures::time_text;
use crate::study::metric::REQUESTS;
use crate::study::{Entry, Load, Study, stretches};
use crate::words::{counted, distinct, share_text};

const FEW_REQUESTS: u64 = 100;
/// Traffic that is shorter than this does not show its daily rhythm.
const DAY_S: f64 = 86_400.0;

pub(super) fn all(study: &Study, entries: &[&Entry]) -> Vec<String> {
    let unmet = distinct(study.unmet_expectations().map(|(_, expectation)| &expectation.line)).len();
    let caveats = [
        (unmet > 0).then(|| format!("{} did not hold.", counted(unmet, "expectation"))),
        entries.iter().any(|entry| entry.has_outage()).then(|| {
            "Times and the origin's load leave out the failed requests, so they flatter and are not compared."
                .to_owned()
        }),
        entries
            .iter()
            .any(|entry| entry.is_degraded())
            .then(|| "The emulation was degraded, so its times are too high.".to_owned()),
        few_requests(entries),
        cold(entries),
        against_the_log(study, entries),
        unequal_traffic(entries),
        short_month(entries),
    ];
    caveats.into_iter().flatten().collect()
}

fn few_requests(entries: &[&Entry]) -> Option<String> {
    let most = entries.iter().filter_map(|entry| entry.first.requests).max()?;
    (most < FEW_REQUESTS).then(|| format!("With only {} counted, this says little.", counted(most as usize, "request")))
}

/// The hit ratios of the first and the last third of the requests before any event, if they show caches still filling.
fn warming(entry: &Entry) -> Option<(f64, f64)> {
    let steps = stretches(entry.first).swap_remove(0).steps;
    let all: f64 = steps.iter().map(|(_, load)| load.requests).sum();
    let (mut thirds, mut seen) = ([Load::default(); 3], 0.0);
    for (_, load) in steps {
        let third = &mut thirds[((3.0 * (seen + load.requests / 2.0) / all) as usize).min(2)];
        (*third, seen) = (Load::sum([*third, load]), seen + load.requests);
    }
    let (early, late) = (thirds[0].hit_ratio()?, thirds[2].hit_ratio()?);
    let noise = (early * (1.0 - early) / thirds[0].requests + late * (1.0 - late) / thirds[2].requests).sqrt();
    // By a tenth of the hits or of the misses, whichever are fewer.
    let is_rising = late - early > (0.1 * early.min(1.0 - early)).max(3.0 * noise).max(0.01);
    is_rising.then_some((early, late))
}

fn cold(entries: &[&Entry]) -> Option<String> {
    let rises = entries.iter().filter_map(|&entry| Some((warming(entry)?, entry)));
    let ((early, late), entry) = rises.max_by(|(a, _), (b, _)| (a.1 - a.0).total_cmp(&(b.1 - b.0)))?;
    let (state, remedy) = match entry.first.series[0].time_s > 0.0 {
        true => ("were still warming up, or the traffic changed", "a longer"),
        false => ("were cold", "a"),
    };
    let with = if entries.len() > 1 { format!(" with {}", entry.placed_name()) } else { String::new() };
    Some(format!(
        "The caches {state}: the hit ratio{with} rose from {} early in the run to {} late in it. Warm caches may \
         give another answer: set {remedy} `workload.warmup`.",
        share_text(early),
        share_text(late)
    ))
}

/// Whether the scenario resembles the system that wrote the log, whose own caches are the edges.
fn against_the_log(study: &Study, entries: &[&Entry]) -> Option<String> {
    let (folder, logged) =
        (0..).zip(study.folders).find_map(|(folder, (_, it))| Some((folder, it.traces.first()?.reading.hit_ratio?)))?;
    let entry = entries.iter().find(|entry| entry.folder == folder)?;
    let (tier, own) = entry.first.tiers.iter().find_map(|(name, tier)| Some((name, tier.hit_ratio?)))?;
    let with = if entries.len() > 1 { format!(" with {}", entry.placed_name()) } else { String::new() };
    let advice =
        if (own - logged).abs() > 0.1 { " Check the capacities and the TTL against your system's." } else { "" };
    Some(format!(
        "The hit ratio in the log is {}, against {} at {tier}{with}.{advice}",
        share_text(logged),
        share_text(own)
    ))
}

fn unequal_traffic(entries: &[&Entry]) -> Option<String> {
    let counts = || entries.iter().filter_map(|entry| entry.value(REQUESTS));
    let (fewest, most) = (counts().reduce(f64::min)?, counts().reduce(f64::max)?);
    let range = format!("{} to {}", REQUESTS.text(fewest), REQUESTS.text(most));
    (most > 1.1 * fewest)
        .then(|| format!("The runs have {range} requests, so the origin's load differs for that reason too."))
}

fn short_month(entries: &[&Entry]) -> Option<String> {
    let basis_s = entries.iter().find_map(|entry| entry.first.cost.as_ref())?.basis_s;
    (basis_s < 0.9 * DAY_S).then(|| format!("Costs scale {} of traffic to a month of 30 days.", time_text(basis_s)))
}
