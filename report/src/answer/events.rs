//! Failed requests, and what events did.

use std::cmp::Ordering;

use crate::figures::{rate_text, time_text};
use crate::study::metric::TOTAL;
use crate::study::{Entry, Episode, Load, Recovery, episodes};
use crate::words::{count_text, counted, distinct, listed, sentence, share_text};

/// Of more runs than this, only the worst is told.
const MOST_TOLD: usize = 3;

/// What comes before all else.
pub(super) fn failures(entries: &[&Entry]) -> Option<String> {
    let mut failing: Vec<_> = entries.iter().filter_map(|&entry| Some((entry.failed()?, entry))).collect();
    failing.sort_by(|a, b| b.0.total_cmp(&a.0));
    let &(share, worst) = failing.first()?;
    let (errors, requests) = (count_text(worst.sum(|run| run.errors)), count_text(worst.sum(|run| run.requests)));
    let causes = listed(distinct(worst.runs.iter().flat_map(|run| run.failures.keys().cloned())));
    let causes = if causes.is_empty() { causes } else { format!(": {causes}") };
    let with = if entries.len() > 1 { format!(" with {}", worst.placed_name()) } else { String::new() };
    let mut others: Vec<_> =
        failing[1..].iter().map(|(share, it)| format!("{} with {}", share_text(*share), it.placed_name())).collect();
    let spared = listed(
        entries.iter().filter(|it| it.first.errors.is_some() && it.failed().is_none()).map(|it| it.placed_name()),
    );
    others.extend((!spared.is_empty()).then(|| format!("none with {spared}")));
    let others = if others.is_empty() { String::new() } else { format!(", against {}", listed(others)) };
    Some(sentence(&format!(
        "{} of the requests failed{with} ({errors} of {requests}){others}{causes}",
        share_text(share)
    )))
}

/// The most harmful event of each entry, in its first replication.
pub(super) fn sentences(entries: &[&Entry]) -> Vec<String> {
    let by_harm = |a: &Episode, b: &Episode| a.harm().partial_cmp(&b.harm()).unwrap_or(Ordering::Equal);
    let mut worst = Vec::new();
    for &entry in entries {
        let all = episodes(entry.first);
        let others = all.len().saturating_sub(1);
        worst.extend(all.into_iter().rev().max_by(by_harm).map(|episode| (entry, episode, others)));
    }
    worst.sort_by(|a, b| by_harm(&b.1, &a.1));
    worst.truncate(if worst.len() > MOST_TOLD { 1 } else { MOST_TOLD });
    let told = |(entry, episode, others): &(&Entry, Episode, usize)| {
        let with = if entries.len() > 1 { format!(" with {}", entry.placed_name()) } else { String::new() };
        let own = listed(episode.actions.iter().map(|&action| action.to_owned()));
        let meanwhile = match episode.meanwhile[..] {
            [] => String::new(),
            [(time, action)] => format!(" and {action} at {}", time_text(time)),
            ref all => format!(" and {} more faults before all were undone", all.len()),
        };
        let worst_of =
            if *others > 0 { format!(", the worst of {}", counted(others + 1, "event")) } else { String::new() };
        let opening = format!("After {own} at {}{meanwhile}{with}{worst_of}", time_text(episode.at_s));
        [format!("{opening}, {}.", harm(entry, episode))].into_iter().chain(recovery(episode))
    };
    worst.iter().flat_map(told).collect()
}

fn harm(entry: &Entry, episode: &Episode) -> String {
    let Episode { before, during, slowest, busiest, lastly, .. } = episode;
    let stale =
        entry.first.stale.filter(|&count| count > 0).map(|count| format!("{} got a stale copy", count_text(count)));
    let failed = match during.failed() {
        Some(share) if share > 0.0 => format!(
            "{} of the {} requests failed ({})",
            count_text(during.errors as u64),
            count_text(during.requests as u64),
            share_text(share)
        ),
        _ => "no request failed".to_owned(),
    };
    let rise = |worst: &Option<Load>, of: fn(&Load) -> Option<f64>| Some((of(before.as_ref()?)?, of(worst.as_ref()?)?));
    let origin =
        rise(busiest, Load::origin_rate).zip(rise(busiest, Load::miss_ratio)).map(|((from, to), (usual, peak))| {
            let (usual, peak) = (share_text(usual), share_text(peak));
            match to > from {
                true => format!(
                    "the origin's load went from {} to a peak of {} ({usual} to {peak} of the requests)",
                    rate_text(from),
                    rate_text(to)
                ),
                false => format!("the origin's share of the requests went from {usual} to a peak of {peak}"),
            }
        });
    let time = rise(slowest, Load::mean_ms).filter(|_| entry.is_timed());
    let time =
        time.map(|(from, to)| format!("the mean time rose from {} to a peak of {}", TOTAL.text(from), TOTAL.text(to)));
    let steady = rise(&Some(*lastly), Load::origin_rate).filter(|_| origin.is_none() && during.errors == 0.0);
    let steady = steady.map(|(from, to)| {
        format!(
            "the origin's load did not rise beyond the noise ({} before, {} in the end)",
            rate_text(from),
            rate_text(to)
        )
    });
    listed([Some(failed), stale, origin, time, steady].into_iter().flatten())
}

fn recovery(episode: &Episode) -> Option<String> {
    let since = |from: f64, to: f64| time_text((to - from).max(0.0));
    Some(match (episode.recovery, episode.repair) {
        (Recovery::Unharmed, _) => return None,
        (Recovery::At(time), Some((repaired, repair))) if time > repaired => {
            format!(
                "It had recovered {} after {repair}, and {} after the fault.",
                since(repaired, time),
                since(episode.at_s, time)
            )
        }
        (Recovery::At(time), Some((repaired, repair))) if time == repaired => {
            format!("It recovered at once with {repair}, {} after the fault.", since(episode.at_s, repaired))
        }
        (Recovery::At(time), _) => format!("It had recovered after {}.", since(episode.at_s, time)),
        (Recovery::Never, Some((repaired, repair))) => {
            format!("It was not seen to recover after {repair} at {}.", time_text(repaired))
        }
        (Recovery::Never, None) => match episode.busiest.and(episode.lastly.origin_rate()) {
            Some(rate) => format!("It was not seen to recover: the origin's load ended at {}.", rate_text(rate)),
            None => "It was not seen to recover.".to_owned(),
        },
    })
}
