//! Warnings in words.

use std::fmt;

use super::names::{full_name, link_name};
use crate::figures::time_text;
use crate::results::{Omission, Warning};
use crate::study::metric::{ORIGIN_BYTES, ORIGIN_REQUESTS, REQUESTS};
use crate::study::{Entry, Study};
use crate::words::{counted, distinct, sentence, share_text};

/// A warning with the entries that it is `of`, the first of which has the figures.
pub(super) fn placed(warning: &Warning, of: &[&Entry], study: &Study) -> String {
    let names = distinct(of.iter().map(|entry| full_name(entry, study)));
    let all = study.contenders().count();
    let has_own_figures = !matches!(
        warning,
        Warning::Other { .. }
            | Warning::Outage
            | Warning::ColdWindow
            | Warning::EarlyWindow
            | Warning::Unfinished { .. }
            | Warning::OutsideWindow { .. }
            | Warning::NoRequests
            | Warning::ShortMonth { .. }
    );
    let place = match &names[..] {
        _ if all <= 1 || (names.len() >= all && !has_own_figures) => String::new(),
        [] => String::new(),
        [only] => format!(" (with {only})"),
        [first, second] => format!(" (with {first}, and likewise with {second})"),
        [first, others @ ..] => format!(" (with {first}, and likewise in {})", counted(others.len(), "other run")),
    };
    match warning {
        // The message may begin with a name of the user's, whose case must stay.
        Warning::Other { message } => format!("{message}{place}."),
        _ => sentence(&format!("{warning}{place}")),
    }
}

/// Without a capital or a full stop, as a run's `warnings` have it.
impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match *self {
            Self::Unmet { expectations } => format!("{} did not hold", counted(expectations, "expectation")),
            Self::NoRequests => {
                "no request was measured, so the figures say nothing; raise `workload.rate` or `duration`".to_owned()
            }
            Self::Outage => "times leave out the failed requests, and the origin's load those that never reached it, so they can look better than they are".to_owned(),
            Self::Overload { ref bottleneck, is_timed } => {
                let offered = match bottleneck.load {
                    load @ ..2.0 => format!("{:.0}% of", (100.0 * load).max(101.0)),
                    load => format!("{load:.1} times"),
                };
                let outcome = match is_timed {
                    true => "so transfers pile up and their times grow with the run's length",
                    false => "which only `timing: instant` lets it carry",
                };
                format!("{} is offered {offered} what it can carry, {outcome}", link_name(bottleneck))
            }
            Self::Degraded { lag_ms, clock_uncertainty_ms, total_ms } if clock_uncertainty_ms > lag_ms => format!(
                "the hosts' clocks may have been {clock_uncertainty_ms:.1} ms apart, in a mean time of {total_ms:.1} ms; use \
                 fewer hosts, or less busy ones"
            ),
            Self::Degraded { lag_ms, total_ms, .. } => format!(
                "the machine could not keep up: requests ended {lag_ms:.1} ms late on average, of {total_ms:.1} ms in all; \
                 stop other work, lower `workload.rate` or `speed`, set `emulation.processes` to the number of cores or \
                 `emulation.payload` to `sizes`, or use `--engine simulate`"
            ),
            Self::Unranked { ref metric } => format!("no run has `{metric}`, so the answer is not ranked by it"),
            Self::Currencies => "the folders have different currencies, so their costs are not compared".to_owned(),
            Self::FewRequests { requests } => {
                format!("with only {} counted, this says little", counted(requests as usize, "request"))
            }
            Self::SmallSample { margin, documents, copies } => super::sample::too_small(margin, documents, copies),
            Self::Unfinished { requests } => format!(
                "the figures leave out {} that would have outlasted the window, so they flatter; lengthen \
                 `emulation.window`, or use `--engine simulate`",
                counted(requests as usize, "request")
            ),
            Self::ColdWindow => {
                "the window has only the workload's start, with empty caches; set `workload.warmup`, which is simulated".to_owned()
            }
            Self::EarlyWindow => "the window opens within the warm-up, so the caches may be emptier than they will be; remove \
                `emulation.window_from` to wait for all of it, or use `--engine simulate`"
                .to_owned(),
            Self::OutsideWindow { ref action, time_s, others, is_stretch } => format!(
                "the window leaves out `{action}` at {}{}; to measure it, set `emulation.window_from` to just before it{}, or use \
                 `--engine simulate`",
                time_text(time_s),
                if others > 0 { format!(", and {}", counted(others, "more event")) } else { String::new() },
                if is_stretch { " and end the workload within the window" } else { "" }
            ),
            Self::UnequalWindows { shortest_s, longest_s } => format!(
                "the runs measured from {} to {} of traffic, so sums such as the origin's requests are not compared; \
                 shares, times and costs are",
                time_text(shortest_s),
                time_text(longest_s)
            ),
            Self::LeftOut { key, effect, is_sampled } => left_out(key, effect, is_sampled),
            Self::Other { ref message } => message.clone(),
            Self::Cold { early, late, has_warmup } => {
                let (state, remedy) = match has_warmup {
                    true => ("were still warming up, or the traffic changed", "a longer"),
                    false => ("were cold", "a"),
                };
                format!("the caches {state}: the hit ratio rose from {}; set {remedy} `workload.warmup`", drift(early, late))
            }
            Self::FallingHitRatio { early, late } => format!(
                "the hit ratio fell from {}, as when copies first expire or the traffic changes; a longer run may give \
                 another answer",
                drift(early, late)
            ),
            Self::TtlOutlastsTraffic { ttl_s, traffic_s } => format!(
                "a TTL of {} outlasts the {} of traffic, so no copy reaches it and any longer one looks the same; it takes \
                 longer traffic to judge it",
                time_text(ttl_s),
                time_text(traffic_s)
            ),
            Self::IdleOutlastsTraffic { max_idle_s, traffic_s } => format!(
                "a `max_idle` of {} outlasts the {} of traffic, so it drops nothing; it takes longer traffic to judge it",
                time_text(max_idle_s),
                time_text(traffic_s)
            ),
            Self::UnlikeLog { logged, ref tier, own } => format!(
                "the hit ratio in the log is {}, against {} at `{tier}`; check the capacities and the TTL against your \
                 system's",
                share_text(logged),
                share_text(own)
            ),
            Self::RestsOnFit { ref rival, ref metric, own, with_rival, is_change } => {
                let metric = if metric == ORIGIN_BYTES.path { ORIGIN_BYTES } else { ORIGIN_REQUESTS };
                let text = |value: f64| if is_change { format!("{:+.0}%", 100.0 * value) } else { metric.text(value) };
                format!(
                    "the answer depends on what the log cannot tell: with “{rival}”, which fits it as well, the {} would {} \
                     {}, and not {}; see `fit.rivals`",
                    metric.noun,
                    if is_change { "change by" } else { "be" },
                    text(with_rival),
                    text(own)
                )
            }
            Self::UnequalTraffic { fewest, most } => format!(
                "the runs have {} to {} requests, so the origin's load differs for that reason too",
                REQUESTS.text(fewest),
                REQUESTS.text(most)
            ),
            Self::LateEvent { ref action, time_s, end_s } => format!(
                "`{action}` at {} comes after the last request has started, at {}",
                time_text(time_s),
                time_text(end_s)
            ),
            Self::UnjudgedEvents => {
                "these results have no run without their events, so they cannot tell what each did; run the scenario again".to_owned()
            }
            Self::ShortMemory { ref node, others, own_s, children_s, hit_ratio, is_idle, may_filter } => {
                let verdict = if is_idle { "is mostly wasted" } else { "forgets too soon" };
                let others = if others > 0 { format!(", like {others} more of its tier") } else { String::new() };
                let filter = if may_filter { ", or `placement: filter`" } else { "" };
                format!(
                    "`{node}` {verdict}{others}: it keeps an unused copy for {}, no longer than its children's {}, and its \
                     hit ratio is {}; try more room or another eviction policy{filter}",
                    time_text(own_s),
                    time_text(children_s),
                    share_text(hit_ratio)
                )
            }
            Self::Collapsed { share } => format!(
                "{} of the hits were collapsed: they joined a fetch in flight, and may have waited as long as a miss",
                share_text(share)
            ),
            Self::ShortMonth { basis_s } => format!("costs scale {} of traffic to a month of 30 days", time_text(basis_s)),
            Self::Unknown(ref fields) => fields.to_string(),
        };
        f.write_str(&text)
    }
}

fn drift(early: f64, late: f64) -> String {
    format!("{} early in the run to {} late in it", share_text(early), share_text(late))
}

fn left_out(key: Omission, effect: f64, is_sampled: bool) -> String {
    match key {
        Omission::Tcp => format!(
            "TCP's slow start is left out, and would add {:.0}% to the mean time{}; set `transport: tcp`",
            100.0 * effect,
            if is_sampled { " of the first requests" } else { "" }
        ),
        Omission::Buffers => format!(
            "queues are left out, and on links this full would add {:.0}% to the mean time to the first or the last \
             byte{}; set `topology.link.buffer: 100ms`",
            100.0 * effect,
            if is_sampled { " of the first requests" } else { "" }
        ),
        Omission::Revalidation => format!(
            "{:.0}% of the origin's bytes replace expired copies, which real caches revalidate without a body unless they \
             have changed; set `freshness.revalidate: true`",
            100.0 * effect
        ),
        Omission::InFlight => format!(
            "peers serve only finished copies, and serving what they are still fetching would cut the origin's bytes or \
             the mean time by {:.0}%{}; set `discovery.in_flight: true`",
            100.0 * effect,
            if is_sampled { " for the first requests" } else { "" }
        ),
        Omission::Slices => format!(
            "the origin sends {:.1} times the bytes that clients take, since a range fetches its whole document; if your \
             caches fetch parts, set `cache.slice`",
            1.0 / (1.0 - effect)
        ),
    }
}
