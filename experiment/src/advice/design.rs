//! What may be changed in a scenario, and the edits that make a change.

use cachetree_core::{Scheme, eviction_policies};
use cachetree_scenario::units::Capacity;
use cachetree_scenario::{Document, Scenario, Site, Tree, quote};

use super::Objective;
use super::goal::{Allowed, PLACEMENTS};
use super::storage::{self, amount, capacity};
use crate::Error;

/// It has its own order of eviction.
pub(super) const SELF_EVICTING: &str = "opt";
/// The shares of the budget that are tried for a tier, besides those next to its present one.
const SHARES: [f64; 8] = [0.0, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0];
/// The shares of the budget that are tried for all tiers together, where storage has a price.
const SCALES: [f64; 7] = [1.0, 0.7, 0.5, 0.25, 0.1, 0.03, 0.01];
const USES: [u32; 3] = [1, 2, 3];
const FINE_STEP: f64 = 0.05;
/// The share of its storage that a squeezed design keeps, or of what the traffic can fill if that is less.
const SQUEEZED: f64 = 0.25;

/// `None` keeps what the scenario has.
#[derive(Clone, Debug)]
pub(super) struct Design {
    pub(super) scheme: Scheme,
    placement: Option<&'static str>,
    /// By tier.
    eviction: Vec<Option<&'static str>>,
    /// By tier.
    min_uses: Vec<Option<u32>>,
    /// By tier: its weight in the budget.
    split: Option<Vec<f64>>,
    /// The share of the budget that is split.
    scale: f64,
}

impl Design {
    fn with(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut design = self.clone();
        change(&mut design);
        design
    }
}

/// A direction in which to search.
#[derive(Clone, Copy)]
pub(super) enum Choice {
    Scheme,
    Share(usize),
    /// How much of the budget to use.
    Scale,
    Placement,
    /// Of one tier, or of all.
    Eviction(Option<usize>),
    MinUses(usize),
}

/// The designs of one scenario.
pub(super) struct Space<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) allowed: &'a Allowed,
    /// Whether its topology is written node by node.
    pub(super) lists_nodes: bool,
    /// Without one, capacities stay as they are.
    pub(super) budget: Option<Capacity>,
    /// By tier: how much of the budget the traffic could fill.
    pub(super) demand: Vec<f64>,
}

/// The dotted path of the tier or node `name`.
pub(super) fn path(lists_nodes: bool, name: &str) -> String {
    format!("topology.{}.\"{name}\"", if lists_nodes { "nodes" } else { "tiers" })
}

impl Space<'_> {
    fn tree(&self) -> &Tree {
        &self.scenario.tree
    }

    pub(super) fn as_written(&self, scheme: Scheme) -> Design {
        let tiers = self.tree().tiers.len();
        Design {
            scheme,
            placement: None,
            eviction: vec![None; tiers],
            min_uses: vec![None; tiers],
            split: None,
            scale: 1.0,
        }
    }

    /// The share of the budget that the scenario's own capacities take under `scheme`.
    pub(super) fn budget_used(&self, scheme: Scheme) -> f64 {
        match (storage::total(self.tree(), scheme), self.budget) {
            (_, None) => 1.0,
            (Some(Capacity::Bytes(used)), Some(Capacity::Bytes(budget)))
            | (Some(Capacity::Objects(used)), Some(Capacity::Objects(budget))) => used as f64 / budget as f64,
            _ => f64::INFINITY,
        }
    }

    pub(super) fn fits(&self, design: &Design) -> bool {
        design.split.is_some() || self.budget_used(design.scheme) <= 1.0
    }

    /// `design` under `scheme`, with its storage brought to the budget.
    pub(super) fn under(&self, design: &Design, scheme: Scheme) -> Design {
        let is_off_budget = !(0.99..=1.0).contains(&self.budget_used(scheme));
        let split = design.split.clone().or_else(|| is_off_budget.then(|| self.own_split()));
        Design { scheme, split, ..design.clone() }
    }

    /// `design` with the budget split by demand, so that no tier runs out of room long before another.
    ///
    /// One copy spares the origin as well as several do, so for its sake only the topmost caches get any.
    pub(super) fn by_demand(&self, design: &Design, objective: Objective) -> Option<Design> {
        let is_topmost = |site: &&Site| Scheme::Hierarchical.parent_of(self.tree(), site).is_none();
        let helps = |caches: &[&Site]| objective.is_time() || caches.iter().any(is_topmost);
        let tiers = self.demand.iter().zip(self.caches(Scheme::Hierarchical));
        let split = tiers.map(|(&demand, caches)| if helps(&caches) { demand } else { 0.0 }).collect();
        self.budget.map(|_| Design { split: Some(split), ..design.clone() })
    }

    /// `design` with so little storage that its caches have to evict, as they will once more traffic has come.
    pub(super) fn squeezed(&self, design: &Design) -> Option<Design> {
        let (budget, shares) = (amount(self.budget?)?, self.shares(design));
        let demand: f64 = self.demand.iter().zip(&shares).filter(|(_, share)| **share > 0.0).map(|it| it.0).sum();
        Some(Design { split: Some(shares), scale: SQUEEZED * (demand / budget).min(1.0), ..design.clone() })
    }

    /// The scenario's own proportions, or equal ones where it has none.
    fn own_split(&self) -> Vec<f64> {
        let is_known = storage::total(self.tree(), Scheme::Hierarchical).and_then(amount).is_some();
        let mut split = vec![if is_known { 0.0 } else { 1.0 }; self.tree().tiers.len()];
        for site in self.tree().sites.iter().filter(|_| is_known) {
            split[site.tier] += amount(capacity(site)).unwrap_or(0.0);
        }
        split
    }

    /// By tier: the sites that store.
    fn caches(&self, scheme: Scheme) -> Vec<Vec<&Site>> {
        let mut caches = vec![Vec::new(); self.tree().tiers.len()];
        self.tree().sites.iter().filter(|site| scheme.stores_at(site)).for_each(|site| caches[site.tier].push(site));
        caches
    }

    /// By tier: its share of the budget. The shares of the tiers that store add up to 1.
    fn shares(&self, design: &Design) -> Vec<f64> {
        let stores = self.caches(design.scheme).into_iter().map(|caches| f64::from(!caches.is_empty()));
        // A trace of weight for each, so that tiers with none at all share equally.
        let split = design.split.clone().unwrap_or_else(|| self.own_split());
        let weights: Vec<_> = split.iter().zip(stores).map(|(weight, stores)| weight.max(1e-30) * stores).collect();
        let sum = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        weights.into_iter().map(|weight| weight / sum).collect()
    }

    pub(super) fn choices(&self, objective: Objective) -> Vec<Choice> {
        let tiers = || 0..self.tree().tiers.len();
        let shares = tiers().map(Choice::Share).filter(|_| self.budget.is_some());
        let mut prices = self.scenario.prices.iter().flat_map(|prices| &prices.tiers);
        let less_may_pay =
            self.budget.is_some() && objective == Objective::Cost && prices.any(|it| it.per_gb_stored > 0.0);
        let policies =
            less_may_pay.then_some(Choice::Scale).into_iter().chain([Choice::Placement, Choice::Eviction(None)]);
        let admission = tiers().map(Choice::MinUses).filter(|_| self.allowed.has("min_uses"));
        shares
            .chain(policies)
            .chain([Choice::Scheme])
            .chain(admission)
            .chain(tiers().map(Some).map(Choice::Eviction))
            .collect()
    }

    /// The designs that differ from `design` in one choice.
    pub(super) fn alternatives(&self, design: &Design, choice: Choice) -> Vec<Design> {
        match choice {
            Choice::Scheme => self.schemes().into_iter().map(|scheme| self.under(design, scheme)).collect(),
            Choice::Scale => {
                SCALES.map(|scale| Design { scale, split: Some(self.shares(design)), ..design.clone() }).into()
            }
            Choice::Placement => {
                let allowed = PLACEMENTS.into_iter().filter(|name| self.allowed.has(name));
                allowed.map(|name| Design { placement: Some(name), ..design.clone() }).collect()
            }
            Choice::Eviction(tier) => {
                let with = |policy| {
                    let mut design = design.clone();
                    tier.map_or(0..design.eviction.len(), |tier| tier..tier + 1)
                        .for_each(|tier| design.eviction[tier] = Some(policy));
                    design
                };
                eviction_policies().filter(|policy| self.allowed.has(policy)).map(with).collect()
            }
            Choice::MinUses(tier) => USES.map(|uses| design.with(|it| it.min_uses[tier] = Some(uses))).into(),
            Choice::Share(tier) => {
                let now = self.shares(design);
                let others = || now.iter().enumerate().filter(|&(other, _)| other != tier);
                let rest: f64 = others().map(|(_, share)| share).sum();
                let with = |share: f64| {
                    let mut split: Vec<_> = now.iter().map(|other| other / rest * (1.0 - share)).collect();
                    split[tier] = share;
                    Design { split: Some(split), ..design.clone() }
                };
                let nearby = [now[tier] - FINE_STEP, now[tier] + FINE_STEP].map(|share| share.clamp(0.0, 1.0));
                SHARES.into_iter().chain(nearby).filter(|_| now[tier] > 0.0 && rest > 0.0).map(with).collect()
            }
        }
    }

    /// The group sizes are the powers of two, 3, 6, and that of the largest family.
    fn schemes(&self) -> Vec<Scheme> {
        let largest = Scheme::HybridAuto.groups(self.tree()).iter().map(Vec::len).max().unwrap_or(1) as u32;
        let sizes = (1..16).map(|power| 1 << power).chain([3, 6]).filter(|&size| size < largest);
        let hybrids = sizes.map(Scheme::Hybrid).chain([Scheme::Hybrid(largest), Scheme::HybridAuto]);
        let plain = [Scheme::Hierarchical, Scheme::EdgeOnly, Scheme::Distributed];
        let is_own = |name: &str| self.scenario.schemes.iter().any(|own| own.eq_ignore_ascii_case(name));
        let is_offered = |scheme: &Scheme| self.allowed.has(&scheme.to_string()) || is_own(&scheme.to_string());
        plain.into_iter().chain(hybrids.filter(|_| largest > 1)).filter(is_offered).collect()
    }

    /// The assignments, as for `--set`, that turn the scenario into `design`. Designs that act alike have the same.
    pub(super) fn edits(&self, design: &Design) -> Vec<String> {
        let mut edits = vec![format!("schemes=[{}]", design.scheme)];
        let own = self.scenario.placement.to_ascii_lowercase();
        let placement = design.placement.unwrap_or(&own);
        edits.extend((placement != own).then(|| format!("placement={placement}")));
        let key = |site: &Site| {
            path(self.lists_nodes, if self.lists_nodes { &site.name } else { &self.tree().tiers[site.tier].name })
        };
        let written = |site: &Site| Some(site.cache.as_ref()?.eviction.as_ref()?.to_ascii_lowercase());
        if placement == SELF_EVICTING {
            let named = || self.tree().sites.iter().filter(|site| written(site).is_some());
            edits.extend(named().next().map(|_| "cache.eviction=null".to_owned()));
            edits.extend(named().map(|site| format!("{}.cache.eviction=null", key(site))));
        }
        for (tier, (caches, share)) in self.caches(design.scheme).iter().zip(self.shares(design)).enumerate() {
            let policy = design.eviction[tier];
            // Within a tier, caches keep their proportions if they have any.
            let sum = caches.iter().map(|site| amount(capacity(site))).sum::<Option<f64>>().filter(|&sum| sum > 0.0);
            for site in caches.iter().take(if self.lists_nodes { usize::MAX } else { 1 }) {
                let part = sum.zip(amount(capacity(site))).map_or(1.0 / caches.len() as f64, |(sum, own)| own / sum);
                let budget = self.budget.filter(|_| design.split.is_some());
                let new = budget.map_or(capacity(site), |it| slice(it, design.scale * share * part));
                if new != capacity(site) {
                    edits.push(format!("{}.cache.capacity={}", key(site), quote(&new.to_string())));
                }
                let own_uses = site.cache.as_ref().map(|cache| cache.min_uses);
                if let Some(uses) = design.min_uses[tier].filter(|&uses| Some(uses) != own_uses) {
                    edits.push(format!("{}.cache.min_uses={uses}", key(site)));
                }
                let evicts = placement != SELF_EVICTING && amount(new).is_some_and(|amount| amount > 0.0);
                if let Some(policy) = policy.filter(|&it| evicts && it != written(site).as_deref().unwrap_or("lru")) {
                    edits.push(format!("{}.cache.eviction={policy}", key(site)));
                }
            }
        }
        Vec::from_iter(indexmap::IndexSet::<String>::from_iter(edits))
    }
}

/// That `share` of `budget`, rounded down to three digits.
fn slice(budget: Capacity, share: f64) -> Capacity {
    let round = |whole: u64| {
        // The factor keeps an exact share from falling a step through rounding.
        let part = (whole as f64 * share * (1.0 + 1e-14)) as u64;
        part - part % 10u64.pow(part.max(100).ilog10() - 2)
    };
    match budget {
        Capacity::Unlimited => budget,
        Capacity::Bytes(bytes) => Capacity::Bytes(round(bytes)),
        Capacity::Objects(objects) => Capacity::Objects(round(objects)),
    }
}

pub(super) fn edited(document: &Document, edits: &[String]) -> Result<Document, Error> {
    let mut document = document.clone();
    edits.iter().try_for_each(|edit| document.set(edit)).map_err(|error| Error::Failed(error.into()))?;
    Ok(document)
}
