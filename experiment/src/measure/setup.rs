//! A scenario in words: what its runs assume, and what they leave out.

use cachetree_scenario::spec::{Connections, Timing};
use cachetree_scenario::units::{Capacity, Interval, Size};
use cachetree_scenario::{Discovery, Link, Price, Scenario, Site, Tree};
use indexmap::{IndexMap, IndexSet};

use crate::results::Setup;
use crate::{Point, Scheme};

/// An imported map may have a tier for each node, and another delay on each link.
const MOST_TIERS: usize = 6;
const MOST_KINDS: usize = 3;

fn of(point: &Point) -> Setup {
    let scenario = &point.scenario;
    let tree = &scenario.tree;
    let mut assumed = vec![("Traffic".to_owned(), traffic(point))];
    let with_clients = point.workload.outline().sites.iter().map(|&site| tree.site(site));
    assumed.push(("Clients' links".to_owned(), links(with_clients.map(|site| site.access))));
    for (index, tier) in tree.tiers.iter().enumerate().take(MOST_TIERS) {
        let sites: Vec<_> = tree.sites.iter().filter(|site| site.tier == index).collect();
        assumed
            .push((format!("Tier {}", tier.name), format!("{}; uplinks: {}", caches(&sites), uplinks(tree, &sites))));
    }
    if tree.tiers.len() > MOST_TIERS {
        assumed.push(("Other tiers".to_owned(), format!("{} more", tree.tiers.len() - MOST_TIERS)));
    }
    let others = [
        ("Expiry", Some(expiry(point))),
        ("Connections", connections(scenario)),
        ("Placement", Some(placement(scenario))),
        ("Discovery", discovery(scenario, &point.schemes)),
        ("Prices", prices(scenario)),
    ];
    assumed.extend(others.into_iter().filter_map(|(topic, text)| Some((topic.to_owned(), text?))));
    Setup { assumed, left_out: left_out(point) }
}

/// That of the `first` point, marked where the `last` differs: there, every swept key has another value.
pub(crate) fn of_sweep(first: &Point, last: &Point) -> Setup {
    let (mut setup, other) = (of(first), of(last));
    for fact in setup.assumed.iter_mut().filter(|fact| !other.assumed.contains(fact)) {
        fact.1 += " (at the first point of the sweep)";
    }
    setup.left_out.retain(|gap| other.left_out.contains(gap));
    setup
}

fn traffic(point: &Point) -> String {
    let outline = point.workload.outline();
    let source = match (point.workload.reading(), point.scenario.workload.as_ref().and_then(|keys| keys.speed)) {
        (Some(_), Some(speed)) => {
            format!("a log whose counted part spans {:.1}, replayed at {}", outline.logged, speed.value)
        }
        (Some(_), None) => "a log".to_owned(),
        (None, _) => "synthetic, on average".to_owned(),
    };
    let warmup = match outline.warmup {
        Interval::ZERO => "caches start empty".to_owned(),
        warmup => format!("a warm-up of {warmup:.1} is not counted"),
    };
    let (documents, bytes) = (outline.documents, Size(outline.distinct_bytes));
    format!(
        "{source}: {} requests over {:.1} for {documents} documents of {bytes:.1} in all; {warmup}",
        outline.requests, outline.end
    )
}

fn caches(sites: &[&Site]) -> String {
    let describe = |site: &Site| match &site.cache {
        None => "router".to_owned(),
        Some(cache) if cache.capacity == Capacity::Unlimited => "unlimited cache".to_owned(),
        Some(cache) => format!("{:.1} {}", cache.capacity, cache.eviction.as_deref().map_or("lru", String::as_str)),
    };
    let mut kinds = IndexMap::<String, usize>::new();
    sites.iter().for_each(|site| *kinds.entry(describe(site)).or_default() += 1);
    let mut texts: Vec<_> = kinds.iter().take(MOST_KINDS).map(|(kind, count)| format!("{count} × {kind}")).collect();
    if kinds.len() > MOST_KINDS {
        texts.push(format!("{} others", kinds.values().skip(MOST_KINDS).sum::<usize>()));
    }
    texts.join(", ")
}

fn uplinks(tree: &Tree, sites: &[&Site]) -> String {
    let whole = |site: &&Site| {
        let is_hop = |&hop: &_| hop == site.vertex || (hop != Tree::ORIGIN && tree.vertex(hop).site.is_none());
        let hops = tree.path_up(site.vertex).take_while(is_hop).map(|hop| tree.vertex(hop).link);
        hops.fold(Link::IDEAL, |mut path, hop| {
            path.delay += hop.delay;
            path.bandwidth.0 = path.bandwidth.0.min(hop.bandwidth.0);
            path
        })
    };
    let text = links(sites.iter().map(whole));
    match tree.sized_uplinks.iter().find(|sized| sized.hops.contains(&sites[0].vertex)) {
        Some(sized) => text.replace("unlimited bandwidth", &format!("bandwidth for a load of {}", sized.utilization)),
        None => text,
    }
}

/// Such as `2 ms to 14 ms one way, 1 Gbit/s`.
fn links(links: impl Iterator<Item = Link>) -> String {
    let mut links: Vec<_> = links.collect();
    let ends = |links: &[Link], text: fn(&Link) -> String| {
        let ends: IndexSet<_> = links.first().into_iter().chain(links.last()).map(text).collect();
        Vec::from_iter(ends).join(" to ")
    };
    links.sort_by_key(|link| link.delay);
    let delays = ends(&links, |link| format!("{:.1}", link.delay));
    links.sort_by(|a, b| a.bandwidth.0.total_cmp(&b.bandwidth.0));
    let rates = ends(&links, |link| format!("{:.1}", link.bandwidth));
    format!("{delays} one way, {}", rates.replace("unlimited", "unlimited bandwidth"))
}

fn expiry(point: &Point) -> String {
    let (scenario, outline) = (&point.scenario, point.workload.outline());
    let speed = outline.logged.secs() / (outline.end - outline.warmup).secs();
    let lifetime = |replayed: Interval| match (speed - 1.0).abs() > 0.01 && speed.is_finite() {
        true => {
            format!("{replayed:.1}, which is about {:.1} of the log", Interval::from_secs_f64(replayed.secs() * speed))
        }
        false => format!("{replayed:.1}"),
    };
    let own = match (scenario.ttl.map(lifetime), scenario.update_period.map(lifetime)) {
        (Some(ttl), Some(period)) => Some(format!("a TTL of {ttl}; each document changes every {period}")),
        (Some(ttl), None) => Some(format!("a TTL of {ttl}")),
        (None, Some(period)) => Some(format!("each document changes every {period}")),
        (None, None) => None,
    };
    let shortest = scenario.tree.sites.iter().filter_map(|site| site.freshness.max_ttl).min();
    let capped = shortest.map(|ttl| format!("some caches keep a copy for {ttl:.1} at most"));
    match Vec::from_iter(own.into_iter().chain(capped)).join("; ") {
        none if none.is_empty() => "none: documents never change".to_owned(),
        some => some,
    }
}

fn connections(scenario: &Scenario) -> Option<String> {
    let text = match scenario.connections {
        Connections::PerRequest => "a new one for each request",
        Connections::Persistent => "kept open",
    };
    (*scenario.timing == Timing::Network).then(|| text.to_owned())
}

fn placement(scenario: &Scenario) -> String {
    match scenario.placement.to_ascii_lowercase() {
        name if name == "lce" => "every cache on the way keeps a copy (lce)".to_owned(),
        name => name,
    }
}

fn discovery(scenario: &Scenario, schemes: &[Scheme]) -> Option<String> {
    let text = match *scenario.discovery {
        Discovery::Hints => "hints".to_owned(),
        Discovery::Icp { .. } => "ICP".to_owned(),
        Discovery::Digest { period, .. } => format!("digests, every {period:.1}"),
        Discovery::Carp => "CARP".to_owned(),
    };
    schemes.iter().any(|scheme| !scheme.groups(&scenario.tree).is_empty()).then_some(text)
}

fn prices(scenario: &Scenario) -> Option<String> {
    let prices = scenario.prices.as_ref()?;
    let describe = |(name, price): (&str, &Price)| {
        let rates = [
            (price.per_gb, "a GB sent"),
            (price.per_million_requests, "a million requests"),
            (price.per_gb_stored, "a GB of storage a month"),
            (price.per_node, "a node a month"),
        ];
        let rates: Vec<_> =
            rates.iter().filter(|(rate, _)| *rate > 0.0).map(|(rate, per)| format!("{rate} {per}")).collect();
        (!rates.is_empty()).then(|| format!("{name}: {}", rates.join(", ")))
    };
    let tiers = scenario.tree.tiers.iter().map(|tier| tier.name.as_str()).zip(&prices.tiers);
    let all: Vec<_> = [("origin", &prices.origin)].into_iter().chain(tiers).filter_map(describe).collect();
    Some(if all.is_empty() { "all is free".to_owned() } else { format!("{}; all else is free", all.join("; ")) })
}

fn left_out(point: &Point) -> Vec<String> {
    let scenario = &point.scenario;
    let is_timed = *scenario.timing == Timing::Network;
    let expires = scenario.ttl.or(scenario.update_period).is_some();
    let gaps = [
        (!is_timed, "Time: under `timing: instant`, each request ends before the next begins."),
        (is_timed, "TCP's slow start and packet loss: a first transfer over a long path is slower than here."),
        (is_timed, "The time that caches and their disks take."),
        (!expires, "Expiry: set `freshness.ttl`, which often decides the origin's load."),
        (expires, "Revalidation: an expired copy is downloaded whole."),
        (
            is_timed && point.schemes.contains(&Scheme::EdgeOnly),
            "A direct way to the origin: `edge-only` takes the same route as the other schemes.",
        ),
        (scenario.prices.is_none(), "Money: add your own `prices`."),
    ];
    gaps.into_iter().filter(|(applies, _)| *applies).map(|(_, gap)| gap.to_owned()).collect()
}
