//! The answer of a sweep: what each swept key does.

use std::collections::HashMap;

use cachetree_experiment::results::Parameters;

use super::contrast::Contrast;
use super::schemes::{self, badness, deciding};
use crate::study::metric::{HIT_RATIO, TOTAL};
use crate::study::{Axis, Entry, Lead, Point, Ranking, Study};
use crate::words::{listed, settings, share_text};

const MOST_KEYS: usize = 3;
const MOST_VALUES: usize = 8;
/// The eviction policy that knows the future.
const BEST_POSSIBLE: &str = "belady";
/// A knee has this much more of the gain than of the key's range.
const SHARP: f64 = 0.15;
const ALL_THE_GAIN: f64 = 0.99;

/// `None` unless a key other than the seed is swept.
pub(super) fn sentences<'a>(study: &'a Study<'a>) -> Option<(Vec<String>, Option<Contrast<'a>>)> {
    let all = study.axes();
    let axes: Vec<_> = all.iter().filter(|axis| axis.key != "seed").collect();
    let usual: Parameters = all.iter().map(|axis| (axis.key.to_owned(), axis.usual().clone())).collect();
    let points = study.points.iter().filter_map(|point| {
        let place = all.iter().map(|axis| Some((axis.key.to_owned(), point.parameters.get(axis.key)?.clone())));
        Some((place.collect::<Option<Parameters>>()?, point))
    });
    let sweep = Sweep { points: points.collect(), usual };
    let mut sentences = sweep.against_the_best_possible(&axes);
    sentences.extend(axes.first().and_then(|axis| sweep.changing_leaders(axis)));
    let mut main = None;
    for axis in axes.iter().take(MOST_KEYS) {
        let (own, contrast) = sweep.along(axis);
        // Only the first key is told in full.
        sentences.extend(own.into_iter().take(if main.is_none() { usize::MAX } else { 2 }));
        main = main.or(contrast);
    }
    main.as_ref()?;
    if let Some(point) = sweep.at(&[]).filter(|point| point.contenders().count() > 1) {
        let (of_point, contrast) = schemes::sentences(point);
        let first = of_point.first().map(|text| text.replacen("Against", "against", 1));
        let first = first.map(|text| format!("At {}, {text}", settings(&sweep.usual)));
        // Whoever compares folders asks about them before any key.
        if contrast.as_ref().is_some_and(|it| it.base.folder != it.other.folder) {
            return Some((first.into_iter().chain(sentences).collect(), contrast));
        }
        sentences.extend(first);
    }
    Some((sentences, main))
}

struct Sweep<'a> {
    /// By their values of the keys that have several.
    points: HashMap<Parameters, &'a Point<'a>>,
    /// The value at which each key stays while another moves.
    usual: Parameters,
}

impl<'a> Sweep<'a> {
    /// The point with these values, and the usual ones for the other keys.
    fn at(&self, values: &[(&Axis, usize)]) -> Option<&'a Point<'a>> {
        let mut wanted = self.usual.clone();
        wanted.extend(values.iter().map(|&(axis, index)| (axis.key.to_owned(), axis.values[index].clone())));
        self.points.get(&wanted).copied()
    }

    /// The entry that a key is judged by. The baseline may lack what is swept.
    fn entry(&self, values: &[(&Axis, usize)]) -> Option<&'a Entry<'a>> {
        let point = self.at(values)?;
        let has_shared_caches = |entry: &&Entry| !["direct", "edge-only"].contains(&entry.first.scheme.as_str());
        point.contenders().find(has_shared_caches).or(point.baseline())
    }

    /// Such as ` (with hierarchical, placement=lce)`.
    fn circumstances(&self, axis: &Axis, entry: &Entry) -> String {
        let mut others = self.usual.clone();
        others.shift_remove(axis.key);
        let has_rivals = self.at(&[]).is_some_and(|point| point.contenders().count() > 1);
        let parts = [has_rivals.then(|| entry.name.clone()), (!others.is_empty()).then(|| settings(&others))];
        match parts.into_iter().flatten().collect::<Vec<_>>().join(", ") {
            none if none.is_empty() => none,
            some => format!(" (with {some})"),
        }
    }

    fn along(&self, axis: &Axis) -> (Vec<String>, Option<Contrast<'a>>) {
        let steps: Vec<_> =
            axis.order().into_iter().filter_map(|index| Some((index, self.entry(&[(axis, index)])?))).collect();
        let [(first, base), .., last] = steps[..] else { return Default::default() };
        let metric = deciding(&steps.iter().map(|&(_, entry)| entry).collect::<Vec<_>>());
        let mut ranked = steps.clone();
        ranked.sort_by(|a, b| badness(a.1, metric).total_cmp(&badness(b.1, metric)));
        let (name, with) = (axis.name(), self.circumstances(axis, base));

        let (index, other) = match axis.scale {
            Some(_) => last,
            None => ranked[usize::from(ranked[0].0 == first)],
        };
        let (from, to) = (axis.text(first), axis.text(index));
        let contrast = Contrast { base, other, label: format!("{name}={to} against {from}") };
        let again = if to.chars().count() <= 20 { format!("The change to {to}") } else { "That change".to_owned() };
        let verb = if axis.scale.is_some() { "Raising" } else { "Changing" };
        let mut sentences = contrast.sentences(&format!("{verb} {name} from {from} to {to}{with}"), &again);
        let values: Option<Vec<f64>> = steps.iter().map(|(_, entry)| entry.value(metric)).collect();
        let Some(values) = values.filter(|values| values.len() > 2 && metric != HIT_RATIO && !sentences.is_empty())
        else {
            return (sentences, Some(contrast));
        };
        let figure = |&(index, entry): &(usize, &Entry)| {
            format!("{} ({})", axis.text(index), metric.text(entry.value(metric).unwrap_or_default()))
        };
        let best =
            format!("Of {} values of {name}, {} has the {}", steps.len(), figure(&ranked[0]), metric.superlative());
        match &axis.scale {
            None => {
                let is_level = |(_, entry): &(usize, &Entry)| badness(entry, metric) == badness(ranked[0].1, metric);
                let (level, behind) = ranked[1..].split_at(ranked[1..].partition_point(is_level));
                let clause = |(words, steps): (&str, &[(usize, &Entry)])| match steps {
                    [] => String::new(),
                    _ => format!(", {words} {}", listed(steps.iter().map(figure))),
                };
                let rest = [("level with", level), ("ahead of", behind)].map(clause).concat();
                sentences.insert(0, format!("{best}{rest}."));
            }
            Some(scale) => {
                let lowest = ranked[0].1.value(metric).unwrap_or_default();
                let has_valley = lowest < 0.98 * values[0].min(values[values.len() - 1]);
                let curve: Vec<_> = steps.iter().map(|&(index, _)| scale.numbers[index]).zip(values).collect();
                let shape = match has_valley {
                    true => Some(format!("{best}.")),
                    false => shape(&curve, &metric.name(), |step| axis.text(steps[step].0)),
                };
                sentences.splice(1..1, shape);
            }
        }
        (sentences, Some(contrast))
    }

    /// Among schemes with peers, where the fastest is not the same all along `axis`.
    fn changing_leaders(&self, axis: &Axis) -> Option<String> {
        let leader = |index: usize| {
            let point = self.at(&[(axis, index)]).filter(|point| point.contenders().any(Entry::has_peers))?;
            let ranking =
                Ranking::new(point.contenders(), TOTAL).filter(|it| !it.is_timeless() && it.lead() == Lead::Clear)?;
            (!point.contenders().any(Entry::has_outage)).then(|| (&ranking.best().entry.name, axis.text(index)))
        };
        let leaders: Vec<_> = axis.order().into_iter().filter_map(leader).collect();
        let stretch =
            |alike: &[(&String, String)]| format!("{} at {}", alike[0].0, listed(alike.iter().map(|it| it.1.clone())));
        let stretches: Vec<_> = leaders.chunk_by(|a, b| a.0 == b.0).map(stretch).take(MOST_VALUES).collect();
        (stretches.len() > 1)
            .then(|| format!("The fastest scheme depends on {}: {}.", axis.name(), stretches.join("; ")))
    }

    /// A sentence for each policy, where one of them is the best possible.
    fn against_the_best_possible(&self, axes: &[&Axis]) -> Vec<String> {
        let place = |axis: &Axis| axis.values.iter().position(|&value| value == BEST_POSSIBLE);
        let Some((policies, best)) = axes.iter().find_map(|&axis| Some((axis, place(axis)?))) else {
            return Vec::new();
        };
        let Some(&sizes) = axes.iter().find(|axis| axis.is_capacity()) else { return Vec::new() };
        let misses = |policy, size| Some(1.0 - self.entry(&[(policies, policy), (sizes, size)])?.value(HIT_RATIO)?);
        let sentence = |policy| {
            let at = |size| {
                let (own, least) = (misses(policy, size)?, misses(best, size)?);
                Some(format!("{} against {} at {}", share_text(own), share_text(least), sizes.text(size)))
            };
            let gaps: Vec<_> = sizes.order().into_iter().filter_map(at).take(MOST_VALUES).collect();
            format!(
                "The miss ratio of {} against {BEST_POSSIBLE}, which knows the future: {}.",
                policies.text(policy),
                gaps.join(", ")
            )
        };
        (0..policies.values.len()).filter(|&policy| policy != best).take(MOST_KEYS).map(sentence).collect()
    }
}

/// Where a falling `curve` of `metric` flattens. `text` gives a point's value as the user wrote it.
fn shape(curve: &[(f64, f64)], metric: &str, text: impl Fn(usize) -> String) -> Option<String> {
    let [(_, top), .., (_, bottom)] = curve else { return None };
    let flat = curve.iter().position(|(_, y)| top - y >= ALL_THE_GAIN * (top - bottom));
    let flat = flat.filter(|&step| bottom < top && step + 1 < curve.len());
    let end = flat.map(|step| format!("Beyond {} there is no more to gain.", text(step)));
    match knee(curve) {
        Knee::At(step, gain) => {
            let knee = format!(
                "The knee is at {}, which brings {} of the whole gain in {metric}.",
                text(step),
                share_text(gain)
            );
            match end {
                Some(end) if flat > Some(step) => Some(format!("{knee} {end}")),
                _ => Some(knee),
            }
        }
        Knee::Beyond if end.is_none() => {
            Some("There is no knee in this range: the later steps pay about as well as the first.".to_owned())
        }
        Knee::Beyond | Knee::NoGain => end,
    }
}

#[derive(Debug, PartialEq)]
pub(super) enum Knee {
    /// The index of the point, and the share of the whole gain that it has.
    At(usize, f64),
    /// The curve falls about as steeply at its end.
    Beyond,
    NoGain,
}

/// The point of a falling `curve` that lies furthest below the straight line between its ends.
pub(super) fn knee(curve: &[(f64, f64)]) -> Knee {
    let finite = &curve[..curve.partition_point(|(x, _)| x.is_finite())];
    let ([(left, top), .., (right, _)], Some((_, bottom))) = (finite, curve.last()) else { return Knee::NoGain };
    if bottom >= top {
        return Knee::NoGain;
    }
    let gain = |index: usize| ((top - curve[index].1) / (top - bottom)).min(1.0);
    let lead = |index: usize| gain(index) - gain(finite.len() - 1) * (curve[index].0 - left) / (right - left);
    match (1..finite.len() - 1).max_by(|&a, &b| lead(a).total_cmp(&lead(b))) {
        Some(index) if lead(index) >= SHARP => Knee::At(index, gain(index)),
        _ => Knee::Beyond,
    }
}
