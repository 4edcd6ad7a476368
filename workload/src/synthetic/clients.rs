//! Which sites have clients, and which of them makes a request.

use cachetree_scenario::{Invalid, SiteId, Tree, spec};
use rand::RngExt;
use rand_distr::weighted::WeightedAliasIndex;

use crate::random::Random;

pub(super) struct Clients {
    /// Per second, by site.
    pub(super) rates: Vec<f64>,
    pub(super) active: Vec<Active>,
    /// `None` where all active sites have the same rate.
    weights: Option<WeightedAliasIndex<f64>>,
}

/// A site with clients.
#[derive(Clone, Copy)]
pub(super) struct Active {
    pub(super) site: SiteId,
    /// The number of the first leaf at or below it.
    pub(super) leaf: u64,
}

impl Clients {
    pub(super) fn check(keys: &spec::Workload, tree: &Tree) -> Result<Self, Invalid> {
        let per_leaf = leaf_rate(keys, tree)?;
        let (mut rates, mut active, mut leaf) = (Vec::new(), Vec::new(), 0);
        for (id, site) in SiteId::enumerate(&tree.sites) {
            let rate = site.rate.map_or(if site.is_leaf { per_leaf } else { 0.0 }, |rate| rate.0);
            rates.push(rate);
            active.extend((rate > 0.0).then_some(Active { site: id, leaf }));
            leaf += u64::from(site.is_leaf);
        }
        let weights: Vec<f64> = rates.iter().copied().filter(|&rate| rate > 0.0).collect();
        let weights = match weights.first() {
            None => {
                let spot = keys.rate.or(keys.total_rate).and_then(|rate| rate.spot);
                return Err(Invalid::new("every rate is zero, so there are no requests").at(spot));
            }
            Some(first) if weights.iter().all(|rate| rate == first) => None,
            Some(_) => Some(WeightedAliasIndex::new(weights).map_err(|error| Invalid::new(error.to_string()))?),
        };
        Ok(Self { rates, active, weights })
    }

    pub(super) fn total_rate(&self) -> f64 {
        self.rates.iter().sum()
    }

    pub(super) fn are_alike(&self) -> bool {
        self.weights.is_none()
    }

    #[inline]
    pub(super) fn draw(&self, random: &mut Random) -> Active {
        self.active[match &self.weights {
            Some(weights) => random.sample(weights),
            None => random.random_range(0..self.active.len()),
        }]
    }
}

/// The rate of the leaves that set none of their own.
fn leaf_rate(keys: &spec::Workload, tree: &Tree) -> Result<f64, Invalid> {
    let leaves = tree.sites.iter().filter(|site| site.is_leaf && site.rate.is_none()).count();
    let own: f64 = tree.sites.iter().filter_map(|site| Some(site.rate?.0)).sum();
    match (keys.rate, keys.total_rate) {
        (Some(_), Some(total)) => {
            Err(Invalid::new("`rate` and `total_rate` are alternatives").at(total.spot).hint("keep one of the two"))
        }
        (Some(rate), None) => Ok(rate.0),
        (None, Some(total)) if leaves == 0 => {
            Err(Invalid::new("every leaf sets its own `rate`, which leaves `total_rate` nothing to decide")
                .at(total.spot))
        }
        (None, Some(total)) if total.0 < own => {
            Err(Invalid::new(format!("the tiers' and nodes' own rates add up to {own}/s, more than `total_rate`"))
                .at(total.spot))
        }
        (None, Some(total)) => Ok((total.0 - own) / leaves as f64),
        (None, None) if leaves == 0 => Ok(0.0),
        (None, None) => Err(missing("rate", "`rate: 50/s` for each leaf, or `total_rate` for the whole tree")),
    }
}

/// The error for a synthetic workload without `key`.
pub(super) fn missing(key: &str, example: &str) -> Invalid {
    Invalid::new(format!("a synthetic workload needs `{key}`")).hint(format!("add {example}; or replay a `trace`"))
}
