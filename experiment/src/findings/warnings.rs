//! Gathers the warnings of all runs, so that each is said once.

use std::mem::discriminant;

use indexmap::IndexMap;

use super::finding::Finding;
use crate::results::{Moment, Warning};
use crate::study::metric::REQUESTS;
use crate::study::{Entry, Study};
use crate::words::distinct;

const FEW_REQUESTS: u64 = 100;
/// Traffic that is shorter than this does not show its daily rhythm.
const DAY_S: f64 = 86_400.0;
/// From this share on, hits that joined a fetch make the hit ratio mislead.
const MANY_COLLAPSED: f64 = 0.1;

/// The lower rank is the graver. Of two warnings of one kind, that with the greater size is.
pub(super) fn gravity(warning: &Warning) -> (u8, f64) {
    match *warning {
        Warning::Unmet { .. } | Warning::NoRequests | Warning::Outage => (0, 0.0),
        Warning::Overload { ref bottleneck, .. } => (1, bottleneck.load),
        Warning::Degraded { lag_ms, total_ms, .. } => (2, lag_ms / total_ms),
        Warning::Unranked { .. } | Warning::Currencies => (3, 0.0),
        Warning::Unfinished { requests } => (4, requests as f64),
        Warning::ColdWindow | Warning::EarlyWindow | Warning::OutsideWindow { .. } | Warning::UnequalWindows { .. } => {
            (4, 0.0)
        }
        Warning::RestsOnFit { .. } => (4, 0.0),
        Warning::FewRequests { requests } => (4, -(requests as f64)),
        Warning::SmallSample { margin, .. } => (4, margin),
        Warning::LeftOut { effect, .. } => (5, effect),
        Warning::Other { .. } | Warning::Unknown(_) => (6, 0.0),
        Warning::Cold { early, late, .. } | Warning::FallingHitRatio { early, late } => (7, (late - early).abs()),
        // The shortest such TTL speaks for all that are longer.
        Warning::TtlOutlastsTraffic { ttl_s, .. } => (8, -ttl_s),
        // This warning leaves nothing of the answer.
        Warning::IdleOutlastsTraffic { max_idle_s, .. } => (3, -max_idle_s),
        Warning::UnlikeLog { .. } | Warning::UnequalTraffic { .. } => (9, 0.0),
        Warning::LateEvent { .. } | Warning::UnjudgedEvents => (10, 0.0),
        Warning::ShortMemory { hit_ratio, .. } => (11, -hit_ratio),
        Warning::Collapsed { share } => (12, share),
        Warning::ShortMonth { basis_s } => (13, -basis_s),
    }
}

/// What tells two warnings of one kind apart, where both must be said.
fn subject(warning: &Warning) -> String {
    match warning {
        Warning::LeftOut { key, .. } => format!("{key:?}"),
        Warning::Other { message } => message.clone(),
        Warning::ShortMemory { is_idle, .. } => is_idle.to_string(),
        _ => String::new(),
    }
}

pub(super) fn findings<'a>(study: &'a Study<'a>) -> Vec<Finding<'a>> {
    let mut by_kind = IndexMap::<_, (Warning, Vec<&Entry>)>::new();
    for entry in study.entries() {
        for warning in of_entry(entry) {
            let key = (discriminant(&warning), subject(&warning));
            let (gravest, of) = by_kind.entry(key).or_insert_with(|| (warning.clone(), Vec::new()));
            if gravity(&warning).1 > gravity(gravest).1 {
                *gravest = warning;
                of.retain(|&other| !std::ptr::eq(other, entry));
                of.insert(0, entry);
            } else if !of.last().into_iter().chain(of.first()).any(|&other| std::ptr::eq(other, entry)) {
                of.push(entry);
            }
        }
    }
    // A parent that is wasted in some runs is told of those alone, and not "likewise" of runs in which it serves well.
    if by_kind.values().any(|(warning, _)| matches!(warning, Warning::ShortMemory { is_idle: true, .. })) {
        by_kind.retain(|_, (warning, _)| !matches!(warning, Warning::ShortMemory { is_idle: false, .. }));
    }
    let of_runs = by_kind.into_values().map(|(warning, of)| Finding::Warning { warning, of });
    of_study(study).into_iter().chain(of_runs).collect()
}

fn of_entry(entry: &Entry) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for run in entry.runs {
        let known: Vec<_> = run.findings.iter().filter(|it| !matches!(it, Warning::Unknown(_))).collect();
        let texts: Vec<_> = known.iter().map(ToString::to_string).collect();
        // Replications would repeat these with other figures.
        if warnings.iter().all(|it| !matches!(it, Warning::Other { .. })) {
            let plain = run.warnings.iter().filter(|text| !texts.contains(text));
            warnings.extend(plain.map(|text| Warning::Other { message: text.clone() }));
        }
        warnings.extend(known.into_iter().cloned());
    }
    let (run, few) = (entry.first, 1..FEW_REQUESTS);
    warnings.extend(run.requests.filter(|it| few.contains(it)).map(|requests| Warning::FewRequests { requests }));
    warnings.extend(entry.has_outage().then_some(Warning::Outage));
    warnings.extend(drift(entry).into_iter().chain(collapsed(entry)));
    let basis_s = run.cost.as_ref().map(|cost| cost.basis_s).filter(|&basis_s| basis_s < 0.9 * DAY_S);
    warnings.extend(basis_s.map(|basis_s| Warning::ShortMonth { basis_s }));
    warnings
}

fn of_study<'a>(study: &'a Study<'a>) -> Vec<Finding<'a>> {
    let expectations = distinct(study.unmet_expectations().map(|(_, expectation)| &expectation.line)).len();
    let unranked = study.rank_by().filter(|_| study.chosen_metric().is_none());
    let is_unjudged = |folder: usize| {
        let runs = || study.folders[folder].1.runs.iter();
        runs().any(|run| !run.events.is_empty() && run.window.is_none()) && runs().all(|run| run.effects.is_empty())
    };
    let mut warnings = Vec::from_iter(
        [
            (expectations > 0).then_some(Warning::Unmet { expectations }),
            unranked.map(|metric| Warning::Unranked { metric: metric.to_owned() }),
            (study.currencies().len() > 1).then_some(Warning::Currencies),
            unequal_traffic(study),
            (0..study.folders.len()).any(is_unjudged).then_some(Warning::UnjudgedEvents),
        ]
        .into_iter()
        .flatten(),
    );
    let messages = study.folders.iter().flat_map(|(_, results)| {
        let of_logs = results.traces.iter().flat_map(|trace| &trace.reading.warnings);
        results.warnings.iter().cloned().chain(of_logs.map(|warning| format!("in the log: {warning}")))
    });
    warnings.extend(distinct(messages).into_iter().map(|message| Warning::Other { message }));

    let unlike = beside_log(study).filter(|&(_, logged, _, own)| are_far_apart(logged, own));
    let unlike = unlike.map(|(of, logged, tier, own)| Finding::Warning {
        warning: Warning::UnlikeLog { logged, tier: tier.to_owned(), own },
        of: vec![of],
    });
    warnings.into_iter().map(|warning| Finding::Warning { warning, of: Vec::new() }).chain(unlike).collect()
}

/// A hit ratio that differs between the first and the last third of the requests before any event.
fn drift(entry: &Entry) -> Option<Warning> {
    let run = entry.first;
    // A node that is down from the start is part of the setup.
    let first_event_s = run.events.iter().map(|event| event.time_s).find(|&time_s| time_s > 0.0);
    let calm = run.series.partition_point(|step| first_event_s.is_none_or(|time_s| step.time_s <= time_s));
    let steps: &[Moment] = &run.series[..calm.saturating_sub(first_event_s.is_some().into())];
    let all: f64 = steps.iter().map(|step| step.requests as f64).sum();
    let (mut thirds, mut seen) = ([(0.0, 0.0); 3], 0.0);
    for step in steps {
        let requests = step.requests as f64;
        let third = &mut thirds[((3.0 * (seen + requests / 2.0) / all) as usize).min(2)];
        *third = (third.0 + step.hit_ratio.unwrap_or(0.0) * requests, third.1 + requests);
        seen += requests;
    }
    let [(early, early_requests), _, (late, late_requests)] =
        thirds.map(|(hits, requests)| (hits / requests, requests));
    let variance = early * (1.0 - early) / early_requests + late * (1.0 - late) / late_requests;
    let noise = (variance / run.sample.as_ref().map_or(1.0, |sample| sample.share)).sqrt();
    // By a tenth of the hits or of the misses, whichever are fewer.
    let least = (0.1 * early.min(1.0 - early)).max(3.0 * noise).max(0.01);
    if late - early > least {
        Some(Warning::Cold { early, late, has_warmup: steps[0].time_s > 0.0 })
    } else {
        (early - late > least).then_some(Warning::FallingHitRatio { early, late })
    }
}

fn collapsed(entry: &Entry) -> Option<Warning> {
    let hits = entry.mean(|run| Some(run.hit_ratio? * run.requests? as f64)).filter(|&hits| hits > 0.0)?;
    let share = entry.mean(|run| Some(run.collapsed? as f64))? / hits;
    (share >= MANY_COLLAPSED).then_some(Warning::Collapsed { share })
}

fn unequal_traffic(study: &Study) -> Option<Warning> {
    if study.contenders().any(|entry| entry.has_own_window) {
        let lengths = || study.contenders().map(|entry| entry.first.duration_s);
        let (shortest_s, longest_s) = (lengths().reduce(f64::min)?, lengths().reduce(f64::max)?);
        return Some(Warning::UnequalWindows { shortest_s, longest_s });
    }
    let counts = || study.contenders().filter_map(|entry| entry.value(REQUESTS));
    let (fewest, most) = (counts().reduce(f64::min)?, counts().reduce(f64::max)?);
    (most > 1.1 * fewest).then_some(Warning::UnequalTraffic { fewest, most })
}

/// The first entry of a log that has its cache's status, the log's hit ratio, and the first tier with its own.
pub(super) fn beside_log<'a>(study: &'a Study<'a>) -> Option<(&'a Entry<'a>, f64, &'a str, f64)> {
    let logged = |entry: &Entry| {
        let reading = &study.folders[entry.folder].1.traces.first()?.reading;
        // The log's ratio is of the requests that have a status, and the run's of all.
        let with_status = reading.outcomes.values().sum::<u64>() as f64;
        let is_partial = with_status > 0.0 && entry.value(REQUESTS).is_some_and(|all| with_status < 0.95 * all);
        let of_window = entry.first.window.as_ref().and(entry.first.logged.as_ref()).map(|it| it.hit_ratio);
        of_window.or(reading.hit_ratio).filter(|_| !is_partial)
    };
    let (entry, logged) = study.contenders().find_map(|entry| Some((entry, logged(entry)?)))?;
    // The log counts clients' requests, and a stale answer as a hit. A tier's `hit_ratio` counts slices and peers too.
    let mut tiers = entry.first.tiers.iter().filter(|(_, tier)| tier.hit_ratio.is_some());
    let (tier, own) = tiers.find_map(|(name, tier)| Some((name, 1.0 - tier.client_miss_ratio?)))?;
    Some((entry, logged, tier, own))
}

/// Whether two hit ratios are of systems that are not alike.
pub(super) fn are_far_apart(one: f64, other: f64) -> bool {
    (one - other).abs() > 0.1
}
