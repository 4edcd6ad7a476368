//! The answer at one point: its schemes, or its folders, against the baseline.

use super::contrast::{Contrast, NOTABLE};
use crate::study::metric::{
    BYTE_OFFLOAD, CONNECTION, COST, HIT_RATIO, Metric, OFFLOAD, ORIGIN_BYTES, ORIGIN_REQUESTS, P50, TOTAL, TRANSMISSION,
};
use crate::study::{Change, Entry, Lead, Point, Ranking};
use crate::words::{listed, sentence, share_text};

/// How many more get a line of their own.
const RUNNERS_UP: usize = 3;

pub(super) fn sentences<'a>(point: &'a Point<'a>) -> (Vec<String>, Option<Contrast<'a>>) {
    let Some(base) = point.baseline() else { return Default::default() };
    let mut others: Vec<_> = point.contenders().filter(|&entry| !std::ptr::eq(entry, base)).collect();
    // Whoever compares folders asks how one scheme fared in each.
    let subject = others.iter().find(|it| it.folder == base.folder).map(|it| &it.first.scheme);
    let across: Vec<_> = point.contenders().filter(|it| Some(&it.first.scheme) == subject).collect();
    let (base, compares_folders) = match across[..] {
        [first, _, ..] => (first, true),
        _ => (base, false),
    };
    if compares_folders {
        others = across[1..].to_vec();
    }
    if others.is_empty() {
        return (alone(base), None);
    }
    let all: Vec<_> = [base].into_iter().chain(others.iter().copied()).collect();
    let has_peers = !compares_folders && all.iter().any(|entry| entry.has_peers());
    let mut sentences = if has_peers { connection_and_transmission(&all) } else { Vec::new() };

    let metric = if sentences.is_empty() { deciding(&all) } else { TOTAL };
    others.sort_by(|a, b| badness(a, metric).total_cmp(&badness(b, metric)));
    let contrast = |other: &'a Entry| Contrast { base, other, label: format!("{} against {}", other.name, base.name) };
    let best = contrast(others[0]);
    sentences.extend(best.sentences(&format!("Against {}, {}", base.name, others[0].name), "It"));
    let runners_up = others[1..].iter().take(RUNNERS_UP).map(|&other| contrast(other));
    sentences.extend(
        runners_up.filter(|it| !it.main_changes().is_empty()).map(|it| format!("For {}: {}.", it.label, it.in_short())),
    );
    (sentences, Some(best))
}

/// Less is better. An outage is worst.
pub(super) fn badness(entry: &Entry, metric: Metric) -> f64 {
    match entry.value(metric) {
        Some(value) if !entry.has_outage() => {
            if metric.more_is_better() {
                -value
            } else {
                value
            }
        }
        _ => f64::INFINITY,
    }
}

/// The first figure in which `entries` differ notably: the cost, the origin's load, or a time.
///
/// Of the tail and the mean, the one that varies more comes first. A slight gain in one would else hide a loss in the other.
pub(super) fn deciding<'a>(entries: &[&Entry<'a>]) -> Metric {
    let differs = |&metric: &Metric| {
        entries.iter().filter_map(|other| Change::between(entries[0], other, metric)).any(|it| it.reaches(NOTABLE))
    };
    let spread = |metric| {
        let values = || entries.iter().filter_map(|entry| entry.value(metric));
        values().fold(0.0, f64::max) / values().fold(f64::INFINITY, f64::min)
    };
    let tail = entries[0].tail();
    let times = if spread(TOTAL) > spread(tail) { [TOTAL, tail] } else { [tail, TOTAL] };
    let times = times.into_iter().filter(|_| entries.iter().any(|entry| entry.is_timed()));
    [COST, ORIGIN_REQUESTS, ORIGIN_BYTES].into_iter().chain(times).find(differs).unwrap_or(HIT_RATIO)
}

/// The comparison of Rodriguez et al.
fn connection_and_transmission<'a>(entries: &[&'a Entry<'a>]) -> Vec<String> {
    if entries.iter().any(|entry| entry.has_outage()) {
        return Vec::new();
    }
    let clause = |(metric, noun, superlative): (Metric, &str, &str)| {
        let ranking =
            Ranking::new(entries.iter().copied(), metric).filter(|it| !it.is_timeless() && it.places.len() > 1)?;
        let (best, value) = (ranking.best(), ranking.text(ranking.best()));
        let names = listed(ranking.leaders().iter().map(|it| it.entry.name.clone()));
        let behind = ranking.places.iter().filter(|&&place| !ranking.is_leader(place));
        let behind = listed(behind.map(|&place| format!("{} for {}", ranking.text(place), place.entry.name)));
        Some(match ranking.lead() {
            Lead::Clear => format!("{} {superlative} ({value}, against {behind})", best.entry.name),
            Lead::Tied => format!("{names} tie in {noun} time ({value})"),
            Lead::Unsettled => format!("One run cannot tell {names} apart in {noun} time (about {value})"),
        })
    };
    let both = [(CONNECTION, "connection", "connects soonest"), (TRANSMISSION, "transmission", "transmits fastest")];
    both.into_iter().filter_map(clause).map(|clause| clause + ".").collect()
}

/// Where there is nothing to compare with.
fn alone(entry: &Entry) -> Vec<String> {
    let text = |metric: Metric| Some(metric.text(entry.value(metric)?));
    let Some(offload) = entry.value(OFFLOAD).or(entry.value(HIT_RATIO)).filter(|_| !entry.has_outage()) else {
        return Vec::new();
    };
    let bytes = text(BYTE_OFFLOAD).map(|share| format!(" and {share} of the bytes")).unwrap_or_default();
    let cost = text(COST).map(|cost| format!(", at a cost of {cost} a month")).unwrap_or_default();
    let mut sentences = vec![match entry.value(BYTE_OFFLOAD) {
        // Slices multiply requests, and a range may fetch a whole document.
        Some(bytes) if offload.min(bytes) < 0.0 => {
            let [requests, bytes] = [offload, bytes].map(|share| format!("{:.2}", 1.0 - share));
            format!("the origin serves {requests} times the clients' requests and {bytes} times their bytes{cost}")
        }
        _ => format!("the caches keep {} of the requests{bytes} off the origin{cost}", share_text(offload)),
    }];
    if entry.is_timed() {
        let tail = entry.tail();
        sentences.extend(match text(P50).zip(text(tail)) {
            Some((median, slow)) => {
                Some(format!("half of the requests end within {median}, and {}% within {slow}", &tail.label[1..3]))
            }
            None => text(TOTAL).map(|mean| format!("a request takes {mean} on average")),
        });
    }
    sentences.iter().map(|text| sentence(text)).collect()
}
