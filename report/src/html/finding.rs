//! What the runs show, in plain words.

use cachetree_experiment::results::{Estimate, Verdict};

use super::chart::Unit;
use super::document::Block;
use super::metric::{HIT_RATIO, HOPS, Metric, ORIGIN_BYTES, P99, TOTAL};
use super::study::{Entry, Point, Study};
use super::{distinct, listed};

/// An entry with its value of the metric that decides.
type Ranked<'a> = (&'a Entry<'a>, Estimate);

pub(super) fn blocks(study: &Study) -> Vec<Block> {
    let known = |metric: &Metric| study.entries().any(|entry| entry.estimate(*metric).is_some());
    let metric = [TOTAL, HOPS].into_iter().find(known).unwrap_or(TOTAL);
    let rankings: Vec<_> = study.points.iter().map(|point| ranked(point.contenders(), metric)).collect();
    let all = ranked(study.points.iter().flat_map(Point::contenders), metric);
    let Some(&best) = all.first() else { return vec![Block::Headline("No request was served.".to_owned())] };

    let (claim, mut sentences) = match rankings.as_slice() {
        [ranking] => at_one_point(ranking, metric),
        _ => across_points(&rankings, &all, metric),
    };
    let mut leaders = rankings.iter().flat_map(|ranking| leaders(ranking, metric));
    let but = if leaders.any(|(entry, _)| entry.failed().is_some()) {
        match best.0.failed().filter(|_| all.len() == 1) {
            Some(share) => format!(", but {} of the requests failed", Unit::Share.text(share)),
            None => ", but requests failed".to_owned(),
        }
    } else if all.iter().any(|(entry, _)| is_degraded(entry)) {
        ", but the emulation was degraded".to_owned()
    } else {
        String::new()
    };
    sentences.extend(agreement(study, metric));
    let mut blocks = vec![Block::Headline(format!("{claim}{but}.")), Block::Text(sentences.join(" "))];
    blocks.extend((all.len() > 1).then(|| Block::Text(certainty(study, &all))));
    blocks
}

pub(super) fn is_degraded(entry: &Entry) -> bool {
    entry.runs.iter().filter_map(|run| run.fidelity.as_ref()).any(|fidelity| fidelity.verdict == Verdict::Degraded)
}

/// From the lowest value up.
fn ranked<'a>(entries: impl Iterator<Item = &'a Entry<'a>>, metric: Metric) -> Vec<Ranked<'a>> {
    let mut ranking: Vec<_> = entries.filter_map(|entry| Some((entry, entry.estimate(metric)?))).collect();
    ranking.sort_by(|a, b| a.1.mean.total_cmp(&b.1.mean));
    ranking
}

/// The best, and those that cannot be told from it.
fn leaders<'a>(ranking: &[Ranked<'a>], metric: Metric) -> Vec<Ranked<'a>> {
    ranking.iter().copied().filter(|&other| is_tie(ranking[0], other, metric)).collect()
}

/// By the paired comparison if there is one, else by the intervals, else by the figures as they are shown.
fn is_tie((a, low): Ranked, (b, high): Ranked, metric: Metric) -> bool {
    let paired = |one: &Entry, other: &Entry| {
        let mut of_metric = one.comparisons.iter().filter(|it| one.folder == other.folder && it.metric == metric.path);
        of_metric.find(|it| it.schemes.1 == other.first.scheme).map(|it| it.winner == "tie")
    };
    let overlap = low.ci95.map_or(low.mean, |(_, end)| end) >= high.ci95.map_or(high.mean, |(start, _)| start);
    let look_alike = metric.unit.text(low.mean) == metric.unit.text(high.mean);
    paired(a, b).or_else(|| paired(b, a)).unwrap_or(overlap || look_alike)
}

fn at_one_point(ranking: &[Ranked], metric: Metric) -> (String, Vec<String>) {
    let ((best, value), name) = (ranking[0], metric.name());
    let text = |estimate: Estimate| metric.unit.text(estimate.mean);
    let leaders = leaders(ranking, metric);
    let behind: Vec<_> = ranking.iter().filter(|&&other| !is_tie(ranking[0], other, metric)).collect();
    let claim = match (leaders.as_slice(), behind.first()) {
        ([_, .., (_, last)], _) => {
            let names = listed(leaders.iter().map(|(entry, _)| entry.name.clone()));
            let values = distinct([text(value), text(*last)]).join(" to ");
            format!("{names} tie {} {name}, at {values}", if behind.is_empty() { "on" } else { "for the lowest" })
        }
        (_, Some((next, theirs))) => {
            let gain = Unit::Share.text(1.0 - value.mean / theirs.mean);
            format!("{} has the lowest {name}: {}, which is {gain} below {}", best.name, text(value), next.name)
        }
        (_, None) => format!("{} has a {name} of {}", best.name, text(value)),
    };

    let mut sentences = Vec::new();
    if !behind.is_empty() {
        let others = behind.iter().map(|&&(entry, value)| format!("{} for {}", text(value), entry.name));
        sentences.push(format!("The {name} is {}.", listed(others)));
    }
    if let Some(hits) = best.estimate(HIT_RATIO) {
        sentences.push(format!("With {}, caches serve {} of the requests.", best.name, Unit::Share.text(hits.mean)));
    }
    sentences.extend([P99, ORIGIN_BYTES].into_iter().filter_map(|other| trade_off(ranking, other)));
    (claim, sentences)
}

/// Where the best of `ranking` is clearly behind by another metric.
fn trade_off(ranking: &[Ranked], metric: Metric) -> Option<String> {
    const WORTH_SAYING: f64 = 0.95;
    let own = (ranking[0].0, ranking[0].0.estimate(metric)?);
    let best = *ranked(ranking.iter().map(|&(entry, _)| entry), metric).first()?;
    (best.1.mean < WORTH_SAYING * own.1.mean && !is_tie(best, own, metric)).then(|| {
        let (theirs, ours) = (metric.unit.text(best.1.mean), metric.unit.text(own.1.mean));
        format!("The {} is lower with {}: {theirs} against {ours}.", metric.name(), best.0.name)
    })
}

fn across_points(rankings: &[Vec<Ranked>], all: &[Ranked], metric: Metric) -> (String, Vec<String>) {
    let name = metric.name();
    let [low, high] = [all[0], all[all.len() - 1]].map(|(entry, it)| (metric.unit.text(it.mean), entry.placed_name()));
    let ends = format!("The lowest is {}, for {}. The highest is {}, for {}.", low.0, low.1, high.0, high.1);
    let contests: Vec<_> = rankings.iter().filter(|it| it.len() > 1).map(|it| leaders(it, metric)).collect();
    if contests.is_empty() {
        return (format!("The {name} runs from {} to {} over {} points", low.0, high.0, rankings.len()), vec![ends]);
    }

    let winners: Vec<_> = contests.iter().filter(|leaders| leaders.len() == 1).map(|it| &it[0].0.name).collect();
    let wins = |name| winners.iter().filter(|&&winner| winner == name).count();
    let mut tally: Vec<_> = distinct(winners.iter().copied()).into_iter().map(|name| (name, wins(name))).collect();
    tally.sort_by_key(|&(_, wins)| std::cmp::Reverse(wins));
    let (points, ties) = (contests.len(), contests.len() - winners.len());
    let claim = match tally.as_slice() {
        [] => format!("The lowest {name} is a tie at every point"),
        [(only, wins)] if *wins == points => format!("{only} has the lowest {name} at every point"),
        [(most, wins), rest @ ..] if rest.is_empty() || 2 * wins > points => {
            format!("{most} has the lowest {name} at {wins} of {points} points")
        }
        _ => format!("Which has the lowest {name} depends on the point"),
    };
    let shares = tally.iter().map(|(name, wins)| format!("{name} leads at {wins}"));
    let shares: Vec<_> = shares.chain((ties > 0).then(|| format!("the lead is tied at {ties}"))).collect();
    let split = (shares.len() > 1).then(|| format!("Of {points} points, {}.", listed(shares)));
    (claim, split.into_iter().chain([ends]).collect())
}

/// How far each other engine strays from the one that the finding rests on.
fn agreement(study: &Study, metric: Metric) -> Vec<String> {
    let mut gaps = std::collections::BTreeMap::new();
    for (point, lead) in study.points.iter().flat_map(|point| point.contenders().map(move |lead| (point, lead))) {
        for other in point.entries.iter().filter(|it| it.color == lead.color && it.first.engine != lead.first.engine) {
            if let Some((ours, theirs)) = lead.estimate(metric).zip(other.estimate(metric)) {
                let gap: &mut f64 = gaps.entry((lead.first.engine, other.first.engine)).or_default();
                *gap = gap.max((theirs.mean / ours.mean - 1.0).abs());
            }
        }
    }
    let sentence = |((lead, other), gap): (_, f64)| {
        format!("On {}, `{other}` differs from `{lead}` by up to {}.", metric.name(), Unit::Share.text(gap))
    };
    gaps.into_iter().filter(|(_, gap)| gap.is_finite()).map(sentence).collect()
}

fn certainty(study: &Study, all: &[Ranked]) -> String {
    let measured = all.iter().filter(|(entry, _)| entry.first.model.is_none());
    let noise = match measured.map(|(entry, _)| entry.runs.len()).min() {
        None => "These figures come from closed forms: nothing was measured.".to_owned(),
        Some(1) => "A single run does not show how much chance matters: `replications: 5` adds intervals.".to_owned(),
        Some(count) => {
            format!("Means and 95% intervals are over {count} replications; a gap within the noise is a tie.")
        }
    };
    match study.folders {
        [_] => noise,
        _ => format!("{noise} Runs of different folders are not paired: they tie where their intervals overlap."),
    }
}
