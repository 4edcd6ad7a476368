//! Who leads by mean time or hit ratio, and what that rests on.

use std::collections::BTreeMap;

use cachetree_experiment::Engine;
use cachetree_experiment::results::Method;

use crate::study::metric::{CONNECTION, Metric, TOTAL};
use crate::study::{Lead, Ranked, Ranking, Study};
use crate::words::{counted, distinct, listed, share_text};

/// Sentences for those who want more than the answer.
pub(crate) fn sentences(study: &Study) -> Vec<String> {
    let Some(overall) = study.ranking() else { return Vec::new() };
    let rankings: Vec<_> = study.points.iter().filter_map(|it| Ranking::new(it.contenders(), overall.metric)).collect();
    let mut sentences = match rankings.as_slice() {
        [ranking] => Vec::from_iter(at_one_point(ranking)),
        _ => across_points(&rankings, &overall),
    };
    sentences.extend(agreement(study, if overall.metric == TOTAL { CONNECTION } else { overall.metric }));
    sentences.extend(study.on_collapsed_hits());
    sentences.push(certainty(study, rankings.iter().chain([&overall])));
    sentences
}

fn at_one_point(ranking: &Ranking) -> Option<String> {
    let (best, metric) = (ranking.best(), ranking.metric);
    let (name, value) = (&best.entry.name, ranking.text(best));
    let (leaders, behind): (Vec<Ranked>, Vec<Ranked>) = ranking.places.iter().partition(|&&it| ranking.is_leader(it));
    // Whoever compares folders asks how far the other one is behind.
    let next = behind.iter().find(|it| it.entry.folder != best.entry.folder).or(behind.first());
    let claim = match (leaders.as_slice(), next) {
        (&[_, .., last], _) => {
            let names = listed(leaders.iter().map(|it| it.entry.name.clone()));
            let values = distinct([value, ranking.text(last)]).join(" to ");
            match ranking.lead() {
                Lead::Unsettled => {
                    format!("The {} is not settled by one run: {names} are at {values}", metric.superlative())
                }
                _ => format!("{names} tie for the {}, at {values}", metric.superlative()),
            }
        }
        (_, Some(next)) => {
            let lead = match metric.more_is_better() {
                true => format!("against {} for", ranking.text(*next)),
                false => format!("{} below", share_text(1.0 - best.value.mean / next.value.mean)),
            };
            format!("{name} has the {}: {value}, {lead} {}", metric.superlative(), next.entry.name)
        }
        (_, None) => return None,
    };
    Some(claim + ".")
}

fn across_points(rankings: &[Ranking], overall: &Ranking) -> Vec<String> {
    let (best, worst) = (overall.best(), overall.places[overall.places.len() - 1]);
    let end = |place: Ranked| format!("{}, for {}", overall.text(place), place.entry.placed_name());
    let rivals = match overall.leaders().len() - 1 {
        0 => String::new(),
        count => format!(", and {} cannot be told from it", counted(count, "other")),
    };
    let ends = format!("The {} is {}{rivals}. The worst is {}.", overall.metric.superlative(), end(best), end(worst));
    let contests: Vec<_> = rankings.iter().filter(|it| it.places.len() > 1).collect();
    let mixes_folders = |it: &Ranking| it.places.iter().any(|place| place.entry.folder != it.best().entry.folder);
    if mixes_folders(overall) && !rankings.iter().any(mixes_folders) {
        let claim = format!(
            "The folders have no point in common. Their {} is {}.",
            overall.metric.superlative(),
            overall.text(best)
        );
        return vec![claim, ends];
    }
    if contests.is_empty() {
        return vec![ends];
    }

    let (claim, split) = count_leads(&contests, overall.metric);
    [claim + "."].into_iter().chain(split).chain([ends]).collect()
}

/// Who leads at how many points: in a claim, and in full unless that says it all.
fn count_leads(contests: &[&Ranking], metric: Metric) -> (String, Option<String>) {
    let with = |lead| contests.iter().filter(move |it| it.lead() == lead);
    let winners: Vec<_> = with(Lead::Clear).map(|it| &it.best().entry.name).collect();
    let wins = |name| winners.iter().filter(|&&winner| winner == name).count();
    let mut tally: Vec<_> = distinct(winners.iter().copied()).into_iter().map(|name| (name, wins(name))).collect();
    tally.sort_by_key(|&(_, wins)| std::cmp::Reverse(wins));
    let undecided = [("a tie", with(Lead::Tied).count()), ("not settled by one run", with(Lead::Unsettled).count())];

    let (points, lead) = (contests.len(), metric.superlative());
    let at = |count| if count == points { "every point".to_owned() } else { format!("{count} of {points} points") };
    let claim = match (tally.first(), undecided.iter().find(|(_, count)| 2 * count > points)) {
        (Some(&(name, wins)), _) if 2 * wins > points => format!("{name} has the {lead} at {}", at(wins)),
        (_, Some(&(outcome, count))) => format!("The {lead} is {outcome} at {}", at(count)),
        _ => format!("No scheme has the {lead} at most of the {points} points"),
    };
    let leads = tally.iter().map(|(name, wins)| format!("{name} leads at {wins}"));
    let rest = undecided.iter().filter(|(_, count)| *count > 0);
    let parts: Vec<_> = leads.chain(rest.map(|(outcome, count)| format!("the lead is {outcome} at {count}"))).collect();
    (claim, (parts.len() > 1).then(|| format!("Of {points} points, {}.", listed(parts))))
}

/// How far each other engine strays from the one that the finding rests on.
fn agreement(study: &Study, metric: Metric) -> Vec<String> {
    let mut gaps = BTreeMap::new();
    for (point, lead) in study.points.iter().flat_map(|point| point.contenders().map(move |lead| (point, lead))) {
        for other in point.entries.iter().filter(|it| it.color == lead.color && it.first.engine != lead.first.engine) {
            if let Some((ours, theirs)) = lead.estimate(metric).zip(other.estimate(metric)) {
                let gap: &mut f64 = gaps.entry((lead.first.engine, other.first.engine)).or_default();
                *gap = gap.max((theirs.mean / ours.mean - 1.0).abs());
            }
        }
    }
    let noun = |engine| match engine {
        Engine::Emulate => "emulation",
        Engine::Simulate => "simulation",
        Engine::Model => "model",
    };
    let sentence = |((lead, other), gap): (_, f64)| {
        // Rounded up, so that "within" holds.
        let gap = share_text((1000.0 * gap).ceil().max(1.0) / 1000.0);
        format!("The {}'s {} is within {gap} of the {}'s.", noun(other), metric.name(), noun(lead))
    };
    gaps.into_iter().filter(|(_, gap)| gap.is_finite()).map(sentence).collect()
}

/// What each lead and each tie rests on.
fn certainty<'a>(study: &Study, rankings: impl Iterator<Item = &'a Ranking<'a>>) -> String {
    if study.entries().all(|entry| entry.first.engine == Engine::Model) {
        return "These figures come from closed forms: nothing was measured.".to_owned();
    }
    let grounds = |ranking: &Ranking, place: Ranked| match ranking.comparison(place).map(|it| it.method) {
        Some(Method::Replications) => "Schemes are compared on the same requests, across replications, at 95%.",
        Some(Method::Batches) => "Schemes are compared on the same requests, across stretches of one run, at 95%.",
        None if ranking.has_intervals(place) => {
            "Runs at different points or in different folders tie where their 95% intervals overlap."
        }
        None => "Between single runs that are short, at different points or in different folders, a gap may be chance.",
    };
    let mut all = distinct(rankings.flat_map(|it| it.places[1..].iter().map(move |&place| grounds(it, place))));
    all.extend((!all.is_empty() && study.wants_replications()).then_some("`replications` tests across seeds."));
    all.join(" ")
}
