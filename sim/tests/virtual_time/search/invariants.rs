//! What must hold once a run is over.

use std::collections::{BTreeSet, HashMap};

use cachetree_core::{Completion, Failure, Outcome, Scheme, Served, Sums, Tally, Time, VertexCounters};
use cachetree_scenario::spec::Timing;
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Discovery, Event, Fault, Scenario, Uplinks, VertexId};

use super::case::{Case, Clients};
use super::errand::Errand;
use crate::rig::{Exchange, Rig};
use crate::server::is_content;

/// The built-in origin counts purges in a version's bits from here up.
const PURGE_SHIFT: u32 = 44;

pub(super) fn check(scenario: &Scenario, case: &Case, rig: &Rig, errands: &[Errand]) {
    let cuts = cuts(scenario);
    let has_switched_owners = scenario.tree.has_switches() && *scenario.discovery == Discovery::Carp;
    for (errand, exchange) in errands.iter().zip(&rig.exchanges) {
        let Some(end) = exchange.end else {
            assert!(errand.is_cancelled, "{:?} never ends", errand.asked);
            continue;
        };
        match end.result {
            Ok(served) => {
                assert!(errand.asked.is_cacheable || served.outcome == Outcome::Miss);
                match case.clients {
                    Clients::Workload => {
                        assert_eq!(served.size, errand.asked.part.map_or(errand.asked.size, |(start, end)| end - start))
                    }
                    _ => check_response(rig, errand, exchange, served),
                }
                if !rig.rules.has_gateway {
                    check_version(scenario, case, rig, errand, end.total, served.version);
                }
            }
            // A transfer cannot be resumed once its page has changed.
            Err(Failure::Interrupted) if rig.rules.has_gateway && !scenario.events.is_empty() => {
                assert!(rig.server.pages[&errand.http().target].version > 1, "{end:?} has no cause");
            }
            Err(Failure::OriginRefused) => {
                let is_kill = |event: &Event| {
                    matches!(event.fault, Fault::KillOrigin) && Time::START + event.at <= errand.asked.at + end.total
                };
                assert!(scenario.events.iter().any(is_kill), "{end:?} has no cause");
            }
            // With several parents, or an owner behind a switch, any cut may lie on a request's way.
            Err(Failure::CutOff) if !scenario.tree.is_tree() || has_switched_owners => {
                assert!(cuts.iter().any(|cut| cut.1 <= errand.asked.at + end.total), "{end:?} has no cause");
            }
            Err(failure) => {
                let above = |lower| scenario.tree.contains(lower, exchange.vertex);
                let is_to_blame = |&(lower, from, until): &Cut| {
                    above(lower) && from + rig.rules.timeout <= until.min(errand.asked.at + end.total)
                };
                assert!(failure == Failure::CutOff && cuts.iter().any(is_to_blame), "{end:?} has no cause");
            }
        }
    }
    let still_cut: Vec<_> = cuts.iter().filter(|cut| cut.2 == Time::NEVER).map(|cut| cut.0).collect();
    let purges = scenario.events.iter().filter(|event| matches!(event.fault, Fault::Purge(_))).count();
    assert!(!still_cut.is_empty() || rig.purged.len() == purges, "a purge never ends");
    check_hints(scenario, rig, &still_cut);
    check_tallies(scenario, rig, errands);
}

/// The lower end of the uplinks, and when they are cut and healed. A cut link to peers fails nothing, and always heals.
type Cut = (VertexId, Time, Time);

fn cuts(scenario: &Scenario) -> Vec<Cut> {
    let cut = |(index, event): (usize, &cachetree_scenario::Event)| {
        let Fault::Cut(uplinks @ Uplinks { to: None, .. }) = event.fault else { return None };
        let heal =
            scenario.events[index..].iter().find(|it| matches!(it.fault, Fault::Heal(healed) if healed == uplinks));
        Some((
            scenario.tree.site(uplinks.site).vertex,
            Time::START + event.at,
            heal.map_or(Time::NEVER, |it| Time::START + it.at),
        ))
    };
    scenario.events.iter().enumerate().filter_map(cut).collect()
}

fn check_response(rig: &Rig, errand: &Errand, exchange: &Exchange, served: Served) {
    let head = exchange.head.as_ref().expect("a head");
    let http = head.http().expect("an HTTP head");
    let part = errand.http().select(http, head.size).bytes(head.size);
    assert_eq!((exchange.received, head.is_unchanged), (served.size, false));
    assert_eq!(served.size, part.end.min(errand.asked.size) - part.start);
    let usable_until = match served.outcome {
        Outcome::Miss => Time::NEVER,
        Outcome::Stale => http.stale_while_revalidate.max(http.stale_if_error),
        Outcome::Hit | Outcome::Collapsed => head.expires,
    };
    assert!(errand.asked.at < usable_until, "{served:?} was stale before it was asked for");
    if rig.rules.has_gateway {
        let request = errand.http();
        let page = &rig.server.pages[&request.target];
        let variant = request.variant(&page.vary);
        assert!(is_content(&exchange.pieces, part.start, variant, served.version), "{served:?} has the wrong bytes");
        assert!(head.is_storable || served.outcome == Outcome::Miss, "{served:?} is private");
    }
}

/// A request gets a version that was current at some moment of its own, and none that a finished purge removed.
fn check_version(scenario: &Scenario, case: &Case, rig: &Rig, errand: &Errand, total: Interval, version: u64) {
    let (document, start) = (errand.asked.document, errand.asked.at);
    let period = |time| rig.rules.version_at(document, &Default::default(), time).0;
    assert!((period(start)..=period(start + total)).contains(&(version % (1 << PURGE_SHIFT))), "{:?}", errand.asked);
    if case.clients == Clients::Workload {
        let purges = (1..).zip(&scenario.events).filter(|(_, event)| {
            matches!(&event.fault, Fault::Purge(name) if name.as_ref().is_none_or(|name| name.parse() == Ok(document)))
        });
        let is_over = |(id, _): &(u64, _)| rig.purged.get(id).is_some_and(|&at| at < start);
        let least = (1..).zip(purges.clone()).filter(|(_, purge)| is_over(purge)).map(|(count, _)| count).max();
        let most = purges.filter(|(_, event)| Time::START + event.at <= start + total).count() as u64;
        assert!((least.unwrap_or(0)..=most).contains(&(version >> PURGE_SHIFT)), "{:?} was purged", errand.asked);
    }
}

/// Each vertex has hints for just those copies of its groups that it can reach.
fn check_hints(scenario: &Scenario, rig: &Rig, still_cut: &[VertexId]) {
    let tree = &scenario.tree;
    let mut expected = HashMap::<VertexId, BTreeSet<_>>::new();
    let has_hints = matches!(*scenario.discovery, Discovery::Hints | Discovery::Digest { .. });
    for group in Scheme::parse(&scenario.schemes[0]).expect("a scheme").groups(tree).iter().filter(|_| has_hints) {
        for &member in group {
            if let Some(switch) = tree.vertex(member).site.and_then(|site| tree.switch_of(tree.site(site))) {
                expected.entry(switch).or_default().extend(rig.host(member).copies_at(member));
                continue;
            }
            let passes_on = |&lower: &VertexId| {
                !still_cut.contains(&lower) && !group.iter().all(|&other| tree.contains(lower, other))
            };
            for vertex in tree.path_up(member).take_while(passes_on).filter_map(|lower| tree.vertex(lower).parent) {
                expected.entry(vertex).or_default().extend(rig.host(member).copies_at(member));
            }
        }
    }
    for vertex in tree.vertex_ids() {
        let copies = Vec::from_iter(expected.remove(&vertex).unwrap_or_default());
        assert_eq!(rig.host(vertex).hints_at(vertex), copies, "the hints at {vertex:?}");
    }
}

fn check_tallies(scenario: &Scenario, rig: &Rig, errands: &[Errand]) {
    let mut tally = Tally::new(&scenario.tree, Time::START, Time::START, false);
    let ends = errands.iter().zip(&rig.exchanges).filter_map(|(errand, exchange)| Some((errand.asked, exchange.end?)));
    ends.clone().for_each(|(asked, end): (_, Completion)| tally.record(&asked, &end));
    let mut all = Sums::default();
    tally.by_site.iter().for_each(|sums| all.add(sums));
    let sum = |count: fn(&VertexCounters) -> u64| rig.counters.vertices.iter().map(count).sum::<u64>();
    assert_eq!([all.requests, all.errors], [ends.count() as u64, tally.failures.values().sum()]);
    assert_eq!(tally.served.iter().flatten().sum::<u64>(), all.requests - all.errors);
    assert_eq!([all.requests, all.errors], [sum(|it| it.clients.requests), sum(|it| it.clients.errors)]);
    assert_eq!([all.hits, all.bytes], [sum(|it| it.clients.hits), sum(|it| it.clients.bytes)]);
    for (vertex, VertexCounters { cache, holdings, .. }) in VertexId::enumerate(&rig.counters.vertices) {
        assert!(cache.collapsed + cache.stale <= cache.hits && cache.hits <= cache.requests, "{cache:?}");
        assert!(cache.hit_bytes <= cache.bytes, "{cache:?}");
        assert_eq!(holdings.objects, rig.host(vertex).copies_at(vertex).len() as u64);
    }
    let origin = rig.counts("origin").cache;
    let pulled = rig.origin.by_cause().iter().fold([0; 2], |sum, it| [sum[0] + it.requests, sum[1] + it.bytes]);
    assert!(rig.rules.has_gateway || pulled == [origin.requests, origin.bytes], "the causes add up to {pulled:?}");
    assert!(rig.rules.tcp.is_none() || origin.connections_opened + origin.connections_reused == origin.requests);
    // Only where nothing is asked twice, given up or fetched in the background do both sides count the same requests.
    let may_fail_over = !scenario.tree.is_tree() || *scenario.discovery == Discovery::Carp;
    if !may_fail_over
        && rig.rules.slice.is_none()
        && scenario.events.is_empty()
        && errands.iter().all(|it| !it.is_cancelled)
        && sum(|it| it.cache.refreshes) == 0
    {
        assert_eq!(all.hits, sum(|it| it.cache.hits + it.cache.peer_hits));
        assert_eq!(all.requests - all.hits, rig.counts("origin").cache.requests);
        assert_eq!(all.bytes, sum(|it| it.access.body_bytes));
        let is_exact = matches!(*scenario.discovery, Discovery::Hints | Discovery::Icp { .. })
            && *scenario.timing == Timing::Instant;
        assert!(
            !is_exact || rig.counters.discovery.false_hits == 0,
            "a peer was asked in vain, though nothing was late"
        );
    }
}
