//! Findings in words. Each is worded once, from its figures, and no sentence is read or edited afterwards.

mod changes;
mod events;
mod explain;
mod names;
mod reasons;
mod sample;
mod warnings;
mod window;

use self::names::{full_name, link_name, with};
use super::finding::Finding;
use crate::Engine;
use crate::figures::{figure, time_text};
use crate::results::Unit;
use crate::study::metric::{CONNECTION, COST, PEAK_BITS, PEAK_REQUESTS, TOTAL, TRANSMISSION};
use crate::study::{Lead, Metric, Ranked, Study};
use crate::words::{count_text, counted, listed, sentence, share_text, short_key};

/// A finding that goes on from the `previous` one does not name its subject again.
pub(super) fn word(finding: &Finding, previous: Option<&Finding>, study: &Study) -> String {
    match *finding {
        Finding::PoorFit { agreement } => poor_fit(agreement),
        Finding::Failures { of, errors, requests, ref causes, ref others } => {
            let share = share_text(errors as f64 / requests.max(errors) as f64);
            let (errors, requests) = (count_text(errors), count_text(requests));
            let causes = listed(causes.iter().map(|&cause| cause.to_owned()));
            let causes = if causes.is_empty() { causes } else { format!(": {causes}") };
            let others = failures_elsewhere(others, study);
            sentence(&format!(
                "{share} of the requests failed{} ({errors} of {requests}){others}{causes}",
                with(of, study)
            ))
        }
        Finding::Best { metric, best, lead, ref level, ref behind, among, left_out } => {
            let figures = |places: &[Ranked]| listed(places.iter().map(|&place| placed(place, metric, study)));
            // The points of a sweep have long names, and are many.
            let is_sweep = study.points.len() > 1;
            let level = if is_sweep && level.len() > 1 { counted(level.len(), "other") } else { figures(level) };
            let level = match lead {
                Lead::Clear => String::new(),
                Lead::Tied => format!(" It ties with {level}."),
                Lead::Unsettled => format!(" One run cannot tell it from {level}."),
            };
            let (name, value) = (full_name(best.entry, study), study.text(metric, best.value));
            let claim = match metric {
                CONNECTION => "connects soonest".to_owned(),
                TRANSMISSION => "transmits fastest".to_owned(),
                TOTAL => "is the fastest on average".to_owned(),
                _ => format!("has the {}", metric.superlative()),
            };
            let left_out = match left_out {
                0 => String::new(),
                _ => format!(" That leaves out {} with failed requests or an overload.", counted(left_out, "other")),
            };
            let behind = if is_sweep { &behind[..behind.len().min(1)] } else { behind };
            let against = if behind.is_empty() { String::new() } else { format!(", ahead of {}", figures(behind)) };
            match study.points.len() {
                1 => format!("{name} {claim}: {value}{against}.{level}{left_out}"),
                _ => format!("Of {}, {name} {claim}: {value}{against}.{level}{left_out}", counted(among, "choice")),
            }
        }
        Finding::Least { metric, least, within } => {
            format!("The least that comes within {:.0}% of that is {}.", 100.0 * within, placed(least, metric, study))
        }
        Finding::Knee { metric, key, knee: Ranked { entry, .. }, gain } => {
            let rival =
                names::has_rivals(study).then(|| format!(" {} {}", names::preposition(entry), names::name(entry)));
            format!(
                "The knee of {}{} is at {}, which brings {} of its whole gain in the {}.",
                short_key(key),
                rival.unwrap_or_default(),
                names::value_of(entry, key),
                share_text(gain),
                metric.noun
            )
        }
        Finding::Leaders { metric, key, ref leaders } => {
            let stretch = |alike: &[Ranked]| {
                format!("{} at {}", alike[0].entry.name, listed(alike.iter().map(|it| names::value_of(it.entry, key))))
            };
            let stretches: Vec<_> = leaders.chunk_by(|a, b| a.entry.color == b.entry.color).map(stretch).collect();
            format!("Which has the {} depends on {}: {}.", metric.superlative(), short_key(key), stretches.join("; "))
        }
        Finding::AgainstBelady { ref policy, capacity_key, ref misses } => {
            let gap = |&(own, least): &(Ranked, f64)| {
                let at = own.entry.parameters.get(capacity_key).map(|_| names::value_of(own.entry, capacity_key));
                let at = at.map(|capacity| format!(" at {capacity}")).unwrap_or_default();
                format!("{} against {}{at}", share_text(own.value), share_text(least))
            };
            let gaps: Vec<_> = misses.iter().map(gap).collect();
            let is_known = matches!(previous, Some(Finding::AgainstBelady { .. }));
            let about = if is_known { "" } else { ", which knows the future and so is no choice" };
            format!("The miss ratio of {policy} against belady{about}: {}.", gaps.join(", "))
        }
        Finding::Change { pair, change, at } => {
            changes::change(pair, change, at, changes::goes_on(pair, previous), study)
        }
        Finding::Changes { pair, ref changes } => changes::in_short(pair, changes, study),
        Finding::Alike { pair, ref changes, within } => changes::alike(pair, changes, within, study),
        Finding::Differences { pair, ref settings } => changes::differences(pair, settings),
        Finding::Why { metric, winner, loser, ref reason } => reasons::why(metric, [winner, loser], reason),
        Finding::Offload { requests, bytes, cost, .. } => offload(requests, bytes, cost, study),
        Finding::Times { mean_ms, p50_ms, p90_ms, p95_ms, ref parts, .. } => {
            let tail = p95_ms.map(|ms| (95, ms)).or(p90_ms.map(|ms| (90, ms)));
            let percentiles = p50_ms.zip(tail).map(|(median, (share, slow))| {
                format!(
                    "Half of the requests end within {}, and {share}% within {}. ",
                    TOTAL.text(median),
                    TOTAL.text(slow)
                )
            });
            let parts =
                listed(parts.iter().map(|&(name, ms)| format!("{} {}", TOTAL.text(ms), reasons::spent_on(name))));
            let parts = if parts.is_empty() { parts } else { format!(", of which it spends {parts}") };
            format!("{}A request takes {} on average{parts}.", percentiles.unwrap_or_default(), TOTAL.text(mean_ms))
        }
        Finding::Peak { of, requests_s, bit_s, over_s, base } => {
            // The two peaks need not fall in the same stretch.
            let rates = |requests, bits| [PEAK_REQUESTS.text(requests), PEAK_BITS.text(bits)];
            let base = base.map(|(base, requests, bits)| {
                format!(", against {}{}", rates(requests, bits).join(" and "), with(base, study))
            });
            let ([requests, bits], base) = (rates(requests_s, bit_s), base.unwrap_or_default());
            let over = if over_s == 1.0 { String::new() } else { format!("averaged over {}, ", time_text(over_s)) };
            let place = with(of, study);
            sentence(&format!("{over}the origin's requests peak at {requests} and its traffic at {bits}{place}{base}"))
        }
        Finding::Source { of, source, ref shares } => explain::source(of, source, shares, study),
        Finding::Causes { ref shares, .. } => explain::causes(shares),
        Finding::FetchedElsewhere { requests, bytes, .. } => explain::fetched_elsewhere(requests, bytes),
        Finding::Costliest { url, weight, share, .. } => explain::costliest(url, weight, share),
        Finding::Parameters { of, ref costly, ref needed } => explain::parameters(of, costly, needed, study),
        Finding::Age { median_s, max_s, outdated, .. } => explain::age(median_s, max_s, outdated),
        Finding::TtlBeyondTraffic { ttl_s, traffic_s, .. } => format!(
            "The traffic lasts only {}, so it cannot show all that a TTL of {} would do.",
            time_text(traffic_s),
            time_text(ttl_s)
        ),
        Finding::Stale { of, share } => {
            sentence(&format!("{} of the requests got a stale copy{}, in all", share_text(share), with(of, study)))
        }
        Finding::Bottleneck { of, bottleneck } => {
            let load = share_text(bottleneck.load);
            format!("The bottleneck{} is {}, at {load} of what it can carry.", with(of, study), link_name(bottleneck))
        }
        Finding::Event { of, effect, has_company } => events::effect(of, effect, has_company, study),
        Finding::Recovery { of, after_s, repair, ref lasting, .. } => events::recovery(of, after_s, repair, lasting),
        Finding::LikeLog { of, logged, tier, own, agreement } => {
            let same =
                agreement.map(|it| format!(" {} of the requests have the same outcome in both.", share_text(it)));
            let same = same.unwrap_or_default();
            format!(
                "The hit ratio in the log is {}, and {} at `{tier}`{}.{same}",
                share_text(logged),
                share_text(own),
                with(of, study)
            )
        }
        Finding::Agreement { metric, engine, other_engine, within } => {
            // Rounded up, so that "within" holds.
            let within = share_text((1000.0 * within).ceil().max(1.0) / 1000.0);
            format!("The {}'s {} is within {within} of the {}'s.", noun(other_engine), metric.noun, noun(engine))
        }
        Finding::Sample { requests, sample, .. } => sample::estimated(requests, sample, study.contenders().count() > 1),
        Finding::Window { requests, window, is_of_all, .. } => window::measured(requests, window, is_of_all),
        Finding::OneRun { can_replicate: true } => {
            "One run was made, so small differences may be chance. Set `replications` to be sure.".to_owned()
        }
        Finding::OneRun { can_replicate: false } => {
            "One log was replayed, so small differences may not hold for other traffic.".to_owned()
        }
        Finding::Guesses { ref keys } => {
            let names = listed(keys.iter().map(|key| format!("`{}`", short_key(key))));
            format!("The answer rests on {} that the scenario marks as guessed: {names}.", counted(keys.len(), "value"))
        }
        Finding::Warning { ref warning, ref of } => warnings::placed(warning, of, study),
    }
}

/// The warning of a poor fit, which also leads the advice.
pub fn poor_fit(agreement: f64) -> String {
    format!(
        "The scenario is a poor fit to its log, so do not trust what follows: only {} of the requests hit or miss as logged.",
        share_text(agreement)
    )
}

/// Such as `lcd (40.0 ms)`.
fn placed(place: Ranked, metric: Metric, study: &Study) -> String {
    format!("{} ({})", full_name(place.entry, study), study.text(metric, place.value))
}

fn failures_elsewhere(others: &[Ranked], study: &Study) -> String {
    let (failing, spared): (Vec<&Ranked>, Vec<_>) = others.iter().partition(|it| it.value > 0.0);
    let failing = listed(failing.iter().map(|it| format!("{}{}", share_text(it.value), with(it.entry, study))));
    let spared = listed(spared.iter().map(|it| full_name(it.entry, study)));
    match (failing.is_empty(), spared.is_empty()) {
        (true, true) => String::new(),
        (false, true) => format!(", against {failing}"),
        (true, false) => format!(", against none with {spared}"),
        (false, false) => format!(", against {failing}, and none with {spared}"),
    }
}

fn offload(requests: f64, bytes: Option<f64>, cost: Option<f64>, study: &Study) -> String {
    let cost = cost.map(|cost| format!(", at a cost of {} a month", study.text(COST, cost))).unwrap_or_default();
    match bytes {
        // Slices multiply requests, and a range may fetch a whole document.
        Some(bytes) if requests.min(bytes) < 0.0 => format!(
            "The origin serves {:.2} times the clients' requests and {:.2} times their bytes{cost}.",
            1.0 - requests,
            1.0 - bytes
        ),
        _ => {
            let bytes = bytes.map(|share| format!(" and {} of the bytes", figure(share, Unit::Share)));
            let (requests, bytes) = (share_text(requests), bytes.unwrap_or_default());
            format!("The caches keep {requests} of the requests{bytes} off the origin{cost}.")
        }
    }
}

fn noun(engine: Engine) -> &'static str {
    match engine {
        Engine::Emulate => "emulation",
        Engine::Simulate => "simulation",
        Engine::Model => "model",
    }
}
