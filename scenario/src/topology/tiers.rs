//! The `tiers` form without `count`: a regular or random tree.

use std::ops::RangeInclusive;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::builder::{Builder, Hop, MAX_VERTICES, too_large};
use super::checks::no_degree_here;
use super::settings::Defaults;
use crate::places::{Places, place_of};
use crate::spec::{self, ShortOr};
use crate::{Invalid, Located, Site, Tier, Tree};

/// One hop on the way down from the origin, and how many such hops each vertex above it has.
struct Step<'a> {
    hop: Hop<'a>,
    degree: RangeInclusive<u32>,
    /// The number of hops in the uplink, unless that has a `delay` of its own.
    shares_distance: Option<u32>,
}

pub(super) fn build(
    tiers: &[spec::Node],
    degree: Option<Located<spec::Degree>>,
    defaults: &Defaults,
    places: &mut Places,
    seed: u64,
) -> Result<Builder, Invalid> {
    let templates = (0..tiers.len()).map(|tier| defaults.site(&tiers[tier], tier)).collect::<Result<Vec<_>, _>>()?;
    let steps = steps(tiers, degree, defaults)?;
    if steps.iter().map(|step| f64::from(*step.degree.start())).product::<f64>() > MAX_VERTICES as f64 {
        return Err(too_large().at(degree.and_then(|degree| degree.spot)));
    }

    let mut builder = Builder::new(tiers.iter().map(|tier| Tier { name: tier.name.value.clone() }).collect());
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let mut counts = vec![0; tiers.len()];
    // Each entry: a vertex, the step below it, and how many children it still lacks.
    let mut open = vec![(Tree::ORIGIN, 0, 1)];
    while let Some((parent, index, lacking)) = open.pop() {
        if lacking > 1 {
            open.push((parent, index, lacking - 1));
        }
        let Step { mut hop, ref degree, shares_distance } = steps[index];
        let place = place_of(&tiers[hop.tier], counts[hop.tier]);
        if let Some(hops) = shares_distance {
            let tree = builder.tree();
            let above = tree.vertex(parent).host.map_or(places.origin(), |site| tree.site(site).place.as_deref());
            if let Some(delay) = places.delay(place, above.map(str::to_owned).as_deref(), hops)? {
                if hops > 1 && *degree.end() > 1 {
                    return Err(Invalid::new("places give each cache a link of its own, and these `hops` are shared")
                        .at(tiers[hop.tier].name.spot)
                        .hint("remove `hops` from this tier's uplink, or give it a `delay`"));
                }
                hop.link.delay = delay;
            }
        }
        let vertex = builder.add_hop(parent, &hop)?;
        if hop.index == 0 {
            let name = format!("{}-{}", hop.uplink, counts[hop.tier]);
            counts[hop.tier] += 1;
            builder.add_site(
                vertex,
                Site { name, place: place.map(str::to_owned), ..templates[hop.tier].clone() },
                1.0,
            );
        }
        if let Some(next) = steps.get(index + 1) {
            open.push((vertex, index + 1, random.random_range(next.degree.clone())));
        }
    }
    Ok(builder)
}

fn steps<'a>(
    tiers: &'a [spec::Node],
    degree: Option<Located<spec::Degree>>,
    defaults: &Defaults,
) -> Result<Vec<Step<'a>>, Invalid> {
    let usual = degree.map_or(Ok(2..=2), range)?;
    let mut steps = Vec::new();
    for (tier, settings) in tiers.iter().enumerate().rev() {
        let uplink = settings.uplink.clone().unwrap_or_default();
        let degree = match (uplink.degree, tier + 1 == tiers.len()) {
            (Some(degree), true) => return Err(no_degree_here("the last tier, which has one cache").at(degree.spot)),
            (None, true) => 1..=1,
            (Some(degree), false) => range(degree)?,
            (None, false) => usual.clone(),
        };
        let (link, hops) = defaults.uplink(&uplink)?;
        steps.extend((0..hops).rev().map(|index| {
            let is_top = index + 1 == hops;
            let hop = Hop { uplink: &settings.name, tier, index, is_top, link, utilization: uplink.utilization };
            Step { hop, degree: degree.clone(), shares_distance: uplink.delay.is_none().then_some(hops) }
        }));
    }
    Ok(steps)
}

fn range(degree: Located<spec::Degree>) -> Result<RangeInclusive<u32>, Invalid> {
    let (min, max) = match *degree {
        ShortOr::Short(fixed) => (fixed, fixed),
        ShortOr::Mapping(range) => (range.min, range.max),
    };
    if min == 0 || min > max {
        return Err(Invalid::new("a degree is at least 1, and `min` is at most `max`").at(degree.spot));
    }
    Ok(min..=max)
}
