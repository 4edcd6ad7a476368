//! What the user pays for traffic, storage and machines, in any one currency.

use std::collections::BTreeMap;

use crate::spec::Price;
use crate::{Invalid, Located, Tree};

/// No real price comes near it, and sums stay finite below it.
const HIGHEST: f64 = 1e15;

#[derive(Clone, Debug)]
pub struct Prices {
    pub origin: Price,
    /// By [`Tree::tiers`].
    pub tiers: Vec<Price>,
}

impl Prices {
    /// For an error that says that there are none.
    pub const HINT: &str = "add your own, in the form `prices: { origin: { per_gb: PRICE } }`";

    pub(crate) fn check(written: &BTreeMap<String, Located<Price>>, tree: &Tree) -> Result<Self, Invalid> {
        let mut prices = Self { origin: Price::default(), tiers: vec![Price::default(); tree.tiers.len()] };
        let names = || tree.tiers.iter().map(|tier| tier.name.as_str());
        for (name, &Located { value: price, spot }) in written {
            let Price { per_gb, per_million_requests, per_gb_stored, per_node } = price;
            if ![per_gb, per_million_requests, per_gb_stored, per_node].iter().all(|it| (0.0..=HIGHEST).contains(it)) {
                return Err(Invalid::new(format!("a price is a number from 0 to {HIGHEST:e}")).at(spot));
            }
            match names().position(|tier| tier == name) {
                Some(tier) => prices.tiers[tier] = price,
                None if name != "origin" => {
                    return Err(Invalid::unknown("tier", name, names().chain(["origin"])).at(spot));
                }
                None if per_gb_stored > 0.0 || per_node > 0.0 => {
                    let refusal = Invalid::new("`per_gb_stored` and `per_node` are for caches, and the origin is none");
                    return Err(refusal.at(spot).hint("give it `per_gb` and `per_million_requests`"));
                }
                None => prices.origin = price,
            }
        }
        Ok(prices)
    }
}
