//! Checks that both forms of `topology` share.

use super::builder::{MAX_SITE_DEPTH, too_deep};
use crate::{Invalid, Located, spec};

pub(super) fn no_degree_here(place: &str) -> Invalid {
    Invalid::new(format!("`degree` has no meaning for {place}")).hint("remove it: hops there form a plain chain")
}

pub(super) fn check_name(name: &Located<String>) -> Result<(), Invalid> {
    const LONGEST: usize = 200;
    let problem = if name.value == "origin" || name.ends_with("-peer") {
        Invalid::new(format!("the name `{name}` is reserved")).hint("results use `origin` and `*-peer`; choose another")
    } else if name.trim().is_empty() || name.len() > LONGEST || name.contains(char::is_control) {
        Invalid::new(format!("a name is 1 to {LONGEST} bytes of text on one line"))
    } else {
        return Ok(());
    };
    Err(problem.at(name.spot))
}

/// Tiers have names of their own, and either all have a `count` or none has.
pub(super) fn check_tiers(tiers: &[spec::Node], degree: Option<Located<spec::Degree>>) -> Result<(), Invalid> {
    if tiers.len() > MAX_SITE_DEPTH {
        return Err(too_deep());
    }
    for (index, tier) in tiers.iter().enumerate() {
        check_name(&tier.name)?;
        if tiers[..index].iter().any(|earlier| earlier.name == tier.name) {
            let twice = Invalid::new(format!("two tiers are named `{}`", tier.name));
            return Err(twice.at(tier.name.spot).hint("rename one"));
        }
    }
    let Some(counted) = tiers.iter().find(|tier| tier.count.is_some()) else { return Ok(()) };
    if let Some(degree) = degree.or_else(|| tiers.iter().find_map(|tier| tier.uplink.as_ref()?.degree)) {
        return Err(Invalid::new("`count` and `degree` are two ways to say how many caches a tier has")
            .at(degree.spot)
            .hint("keep `degree` for a tree, or `count` on every tier for pools"));
    }
    match tiers.iter().find(|tier| tier.count.is_none()) {
        Some(bare) => Err(Invalid::new(format!("`{}` has a `count`, and `{}` has none", counted.name, bare.name))
            .at(bare.name.spot)
            .hint("give every tier a `count`, such as `count: 1`")),
        None => Ok(()),
    }
}
