//! What the runs show, in plain words.

use std::collections::BTreeMap;

use cachetree_experiment::Engine;
use cachetree_experiment::results::Method;

use super::document::Block;
use crate::study::metric::{CONNECTION, HIT_RATIO, HOPS, Metric, ORIGIN_BYTES, P99, TOTAL};
use crate::study::{Entry, Lead, Ranked, Ranking, Stretch, Study, stretches};
use crate::words::{counted, distinct, listed, share_text};

pub(super) fn blocks(study: &Study) -> Vec<Block> {
    let Some(overall) = study.ranking() else {
        return vec![Block::Headline("No request was measured.".to_owned())];
    };
    let rankings: Vec<_> = study.points.iter().filter_map(|it| Ranking::new(it.contenders(), overall.metric)).collect();
    let (claim, mut sentences) = match rankings.as_slice() {
        [ranking] => at_one_point(ranking),
        _ => across_points(&rankings, &overall),
    };
    if Ranking::new(overall.places.iter().map(|it| it.entry), TOTAL).is_some_and(|it| it.is_timeless()) {
        sentences.push("Requests spend no time on the network, so hit ratio decides: see the notes.".to_owned());
    }
    sentences.extend(agreement(study, if overall.metric == TOTAL { CONNECTION } else { overall.metric }));
    sentences.extend(study.on_collapsed_hits());
    let events = events(study, &overall).map(|sentence| format!(". {sentence}")).unwrap_or_default();
    vec![
        Block::Headline(format!("{claim}{events}{}.", reservations(study))),
        Block::Text(sentences.join(" ")),
        Block::Aside(certainty(study, rankings.iter().chain([&overall]))),
    ]
}

/// What the most harmful event does to the best at the only point, or else how many events there are.
fn events(study: &Study, ranking: &Ranking) -> Option<String> {
    let count = study.entries().map(|entry| entry.first.events.len()).max().filter(|&count| count > 0)?;
    let (entry, metric) = (ranking.best().entry, ranking.metric);
    let of = |stretch: &Stretch| if metric == TOTAL { stretch.total_ms() } else { stretch.hit_ratio() };
    let runs: Vec<_> = entry.runs.iter().map(|run| stretches(run)).collect();
    let mean = |index: usize| {
        let values: Vec<f64> = runs.iter().filter_map(|stretches| of(stretches.get(index)?)).collect();
        (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
    };
    let changes = (1..runs[0].len()).filter_map(|at| Some((runs[0][at].cause.as_ref()?, mean(at - 1)?, mean(at)?)));
    let harm = |&(_, before, after): &(_, f64, f64)| if metric == TOTAL { after - before } else { before - after };
    let worst = changes.max_by(|a, b| harm(a).total_cmp(&harm(b))).filter(|_| study.points.len() == 1);
    let Some(((time, actions), before, after)) = worst else {
        return Some(format!("The scenario has {}", counted(count, "event")));
    };
    let subject = if ranking.places.len() > 1 { entry.name.as_str() } else { "it" };
    let actions = listed(actions.iter().map(|&action| action.to_owned()));
    Some(format!(
        "After {actions} at {time}\u{a0}s, {subject} goes from {} to {}",
        metric.text(before),
        metric.text(after)
    ))
}

/// What must not be left to the small print.
fn reservations(study: &Study) -> String {
    let unmet = distinct(study.unmet_expectations().map(|(_, expectation)| &expectation.line)).len();
    let failed = study.entries().filter_map(Entry::failed).reduce(f64::max).map(|share| {
        let of_several = study.entries().filter(|it| it.first.errors.is_some()).count() > 1;
        format!("{} of the requests failed{}", share_text(share), if of_several { " in the worst case" } else { "" })
    });
    let degraded = study.entries().any(Entry::is_degraded).then(|| "the emulation was degraded".to_owned());
    let unmet = (unmet > 0).then(|| format!("{} did not hold", counted(unmet, "expectation")));
    match listed([unmet, failed, degraded].into_iter().flatten()) {
        none if none.is_empty() => none,
        some => format!(". But {some}"),
    }
}

fn at_one_point(ranking: &Ranking) -> (String, Vec<String>) {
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
        (_, None) => format!("{name} has a {} of {value}", metric.name()),
    };

    let mut sentences = Vec::new();
    if !behind.is_empty() {
        let others = behind.iter().map(|&it| format!("{} for {}", ranking.text(it), it.entry.name));
        sentences.push(format!("The {} is {}.", metric.name(), listed(others)));
    }
    if let Some(hits) = best.entry.estimate(HIT_RATIO).filter(|_| metric != HIT_RATIO) {
        sentences.push(format!("With {name}, caches serve {} of the requests.", share_text(hits.mean)));
    }
    let others = [if metric == TOTAL { P99 } else { HOPS }, ORIGIN_BYTES];
    sentences.extend(others.into_iter().filter_map(|other| trade_off(ranking, other)));
    (claim, sentences)
}

/// Where the best of `ranking` is clearly behind by another metric, of which less is better.
fn trade_off(ranking: &Ranking, metric: Metric) -> Option<String> {
    const WORTH_SAYING: f64 = 0.95;
    let own = Ranked { entry: ranking.best().entry, value: ranking.best().entry.estimate(metric)? };
    let other = Ranking::new(ranking.places.iter().map(|it| it.entry), metric)?;
    let best = other.best();
    (best.value.mean < WORTH_SAYING * own.value.mean && !other.is_leader(own)).then(|| {
        let (theirs, ours) = (other.text(best), other.text(own));
        format!(
            "The {} is lower with {}: {theirs}, against {ours} with {}.",
            metric.name(),
            best.entry.name,
            own.entry.name
        )
    })
}

fn across_points(rankings: &[Ranking], overall: &Ranking) -> (String, Vec<String>) {
    let (best, worst) = (overall.best(), overall.places[overall.places.len() - 1]);
    let end = |place: Ranked| format!("{}, for {}", overall.text(place), place.entry.placed_name());
    let rivals = match overall.leaders().len() - 1 {
        0 => String::new(),
        count => format!(", and {} cannot be told from it", counted(count, "other")),
    };
    let ends = format!("The best is {}{rivals}. The worst is {}.", end(best), end(worst));
    let contests: Vec<_> = rankings.iter().filter(|it| it.places.len() > 1).collect();
    let mixes_folders = |it: &Ranking| it.places.iter().any(|place| place.entry.folder != it.best().entry.folder);
    if mixes_folders(overall) && !rankings.iter().any(mixes_folders) {
        let claim = format!(
            "The folders have no point in common. Their {} is {}",
            overall.metric.superlative(),
            overall.text(best)
        );
        return (claim, vec![ends]);
    }
    if contests.is_empty() {
        let (name, points) = (overall.metric.name(), rankings.len());
        let (low, high) = if overall.metric.more_is_better() { (worst, best) } else { (best, worst) };
        let values = distinct([overall.text(low), overall.text(high)]).join(" to ");
        return (format!("The {name} is {values} over the {points} points"), vec![ends]);
    }

    let (claim, split) = count_leads(&contests, overall.metric);
    (claim, split.into_iter().chain([ends]).collect())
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
