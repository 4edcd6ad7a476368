//! The timeline: faults and flash crowds, checked against the tree.

use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};

use crate::units::{Interval, Rate, Size};
use crate::{Invalid, Located, SiteId, Spot, Tree, spec};

const MAX_CROWDS: usize = 10_000;
/// Summed over all crowds.
const MAX_CROWD_LEAVES: usize = 20_000_000;

/// A fault and its time from the start of the run.
#[derive(Clone, Debug)]
pub struct Event {
    pub at: Interval,
    pub fault: Fault,
    pub spot: Option<Spot>,
}

#[derive(Clone, Debug)]
pub enum Fault {
    Kill(SiteId),
    Restart(SiteId),
    Pause(SiteId),
    Resume(SiteId),
    Cut(SiteId),
    Heal(SiteId),
    /// Changes what is given, on the hops of the site's uplink that carry no other branch.
    Link(SiteId, spec::Hop),
    /// A document's name, or `None` for all.
    Purge(Option<Located<String>>),
}

/// Extra Poisson requests for one document.
#[derive(Clone, Debug)]
pub struct FlashCrowd {
    pub at: Interval,
    pub duration: Interval,
    /// At each of `leaves`.
    pub rate: Rate,
    pub leaves: Vec<SiteId>,
    /// `None` for a new document.
    pub document: Option<Located<String>>,
    /// `None` for the workload's.
    pub size: Option<Size>,
    pub spot: Option<Spot>,
}

impl Fault {
    /// The fault in a few words, such as `kill regional-0`.
    pub fn describe(&self, tree: &Tree) -> String {
        let (verb, site) = match self {
            Self::Kill(site) => ("kill", site),
            Self::Restart(site) => ("restart", site),
            Self::Pause(site) => ("pause", site),
            Self::Resume(site) => ("resume", site),
            Self::Cut(site) => ("cut", site),
            Self::Heal(site) => ("heal", site),
            Self::Link(site, _) => ("link", site),
            Self::Purge(document) => return format!("purge {}", document.as_ref().map_or("all", |name| name)),
        };
        format!("{verb} {}", tree.site(*site).name)
    }
}

/// The faults in time order, and the crowds.
pub(crate) fn check(items: &[Located<spec::Event>], tree: &Tree) -> Result<(Vec<Event>, Vec<FlashCrowd>), Invalid> {
    let (mut events, mut crowds, mut crowd_leaves) = (Vec::new(), Vec::new(), 0);
    let ids =
        LazyCell::new(|| tree.sites.iter().map(|site| site.name.as_str()).zip(0..).collect::<HashMap<_, SiteId>>());
    let find = |name: &Located<String>| match ids.get(name.as_str()) {
        Some(&site) => Ok(site),
        None => tree.find(name).map_err(|error| error.at(name.spot)),
    };
    for item in items {
        let faults = faults(item, find).map_err(|error| error.at(item.spot))?;
        events.extend(faults.into_iter().map(|(at, fault)| Event { at, fault, spot: item.spot }));
        if let Some(crowd) = &item.flash_crowd {
            let leaves = leaves_from(tree, crowd.node.as_ref().map(find).transpose()?);
            crowd_leaves += leaves.len();
            if crowds.len() == MAX_CROWDS || crowd_leaves > MAX_CROWD_LEAVES {
                let limit = format!("flash crowds have a limit of {MAX_CROWDS}, at {MAX_CROWD_LEAVES} leaves in all");
                return Err(Invalid::new(limit).at(item.spot));
            }
            crowds.push(FlashCrowd {
                at: item.at,
                duration: crowd.duration,
                rate: crowd.rate,
                leaves,
                document: crowd.document.clone(),
                size: crowd.size,
                spot: item.spot,
            });
        }
    }
    events.sort_by_key(|event| event.at);
    check_pairs(&events, tree)?;
    Ok((events, crowds))
}

/// The leaves at or below `top`, or else all.
fn leaves_from(tree: &Tree, top: Option<SiteId>) -> Vec<SiteId> {
    let root = top.map_or(Tree::ORIGIN, |site| tree.site(site).vertex);
    let sites =
        (top.unwrap_or(0)..tree.sites.len() as SiteId).take_while(|&id| tree.contains(root, tree.site(id).vertex));
    sites.filter(|&id| tree.site(id).is_leaf).collect()
}

/// The item's fault, and its undoing if it has `for`.
fn faults(
    item: &spec::Event,
    find: impl Fn(&Located<String>) -> Result<SiteId, Invalid>,
) -> Result<Vec<(Interval, Fault)>, Invalid> {
    let spec::Event { delay, bandwidth, jitter, loss, .. } = *item;
    let change = spec::Hop { delay, bandwidth, jitter, loss, ..spec::Hop::default() };
    if item.link.is_some() != (delay.is_some() || bandwidth.is_some() || jitter.is_some() || loss.is_some()) {
        return Err(Invalid::new("`link` goes with `delay`, `bandwidth`, `jitter` or `loss`, and they with it")
            .hint("for example `{ at: 2s, link: edge-0, delay: 50ms }`"));
    }
    let on_sites: [(_, &dyn Fn(SiteId) -> Fault); 7] = [
        (&item.kill, &Fault::Kill),
        (&item.restart, &Fault::Restart),
        (&item.pause, &Fault::Pause),
        (&item.resume, &Fault::Resume),
        (&item.cut, &Fault::Cut),
        (&item.heal, &Fault::Heal),
        (&item.link, &|site| Fault::Link(site, change)),
    ];
    let mut faults = Vec::new();
    for (name, fault) in on_sites {
        if let Some(name) = name {
            faults.push((item.at, fault(find(name)?)));
        }
    }
    if let Some(name) = &item.purge {
        faults.push((item.at, Fault::Purge(Some(name.clone()).filter(|name| name.value != "all"))));
    }
    if faults.len() + usize::from(item.flash_crowd.is_some()) != 1 {
        return Err(Invalid::new("an event has exactly one action")
            .hint("choose from: kill, restart, pause, resume, cut, heal, link, purge, flash_crowd"));
    }
    if let Some(lasts) = item.lasts {
        let undo = match faults.first() {
            Some(&(_, Fault::Kill(site))) => Fault::Restart(site),
            Some(&(_, Fault::Pause(site))) => Fault::Resume(site),
            Some(&(_, Fault::Cut(site))) => Fault::Heal(site),
            _ => return Err(Invalid::new("`for` goes with `kill`, `pause` or `cut`").at(lasts.spot)),
        };
        faults.push((item.at + *lasts, undo));
    }
    Ok(faults)
}

/// Refuses an undoing with nothing to undo, and a pause that would never let the run end.
fn check_pairs(events: &[Event], tree: &Tree) -> Result<(), Invalid> {
    let mut holding = HashSet::new();
    for event in events {
        let (state, site, begins) = match event.fault {
            Fault::Kill(site) => ("killed", site, true),
            Fault::Restart(site) => ("killed", site, false),
            Fault::Pause(site) => ("paused", site, true),
            Fault::Resume(site) => ("paused", site, false),
            Fault::Cut(site) => ("cut off", site, true),
            Fault::Heal(site) => ("cut off", site, false),
            Fault::Link(..) | Fault::Purge(_) => continue,
        };
        let is_change = if begins { holding.insert((state, site)) } else { holding.remove(&(state, site)) };
        if !is_change {
            let (name, already) = (&tree.site(site).name, if begins { "already" } else { "not" });
            return Err(Invalid::new(format!("`{name}` is {already} {state} at {}", event.at)).at(event.spot));
        }
    }
    let unending = |event: &&Event| matches!(event.fault, Fault::Pause(site) if holding.contains(&("paused", site)));
    match events.iter().rev().find(unending) {
        Some(event) => Err(Invalid::new("this pause never ends, so the run could not")
            .at(event.spot)
            .hint("add `for: 1s`, or a later `resume`")),
        None => Ok(()),
    }
}
