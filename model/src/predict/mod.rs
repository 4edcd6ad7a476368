//! Answers a scenario with the model whose assumptions it meets.

mod case;
mod flows;
mod lru;
mod prediction;
mod regular;
mod ttl;
mod unlimited;

use cachetree_scenario::units::Bandwidth;
use cachetree_scenario::{Demand, Scenario, SizedUplink};

use self::case::Case;
use self::prediction::Answer;
pub use self::prediction::{BestK, LevelPrediction, PopularityPoint, Prediction, TierPrediction};
use crate::{Cooperation, Declined, che, hou, rodriguez};

/// The expected results of running `scheme` on `scenario`.
///
/// Uplinks that give a `utilization` must have their bandwidth already, from a run or from [`size_uplinks`].
pub fn predict(scenario: &Scenario, demand: &Demand, scheme: Cooperation) -> Result<Prediction, Declined> {
    Ok(answer(scenario, demand, scheme)?.prediction)
}

/// Gives each uplink with a `utilization` the bandwidth at which the hierarchical scheme loads its top hops that much.
///
/// An uplink that carries nothing stays unlimited.
pub fn size_uplinks(scenario: &mut Scenario, demand: &Demand) -> Result<(), Declined> {
    if scenario.tree.sized_uplinks.is_empty() {
        return Ok(());
    }
    let downward = answer(scenario, demand, Cooperation::Hierarchical)?.downward;
    for index in 0..scenario.tree.sized_uplinks.len() {
        let SizedUplink { top, utilization, .. } = &scenario.tree.sized_uplinks[index];
        let rate = top.iter().map(|&hop| downward[hop.index()]).sum::<f64>() / top.len() as f64;
        let bits = rate * demand.mean_size * 8.0 / utilization.0;
        if bits > 0.0 {
            scenario.tree.size_uplink(index, Bandwidth(bits));
        }
    }
    Ok(())
}

/// The three models cover disjoint cases, so expiry and capacity alone choose the closest.
fn answer(scenario: &Scenario, demand: &Demand, scheme: Cooperation) -> Result<Answer, Declined> {
    let mut case = Case::new(scenario, demand, scheme);
    let model: fn(&Case<'_>) -> Result<Answer, Declined>;
    (case.source, model) = match (case.ttl(), scenario.update_period, case.limited_cache()) {
        (Some(_), ..) => (hou::SOURCE, ttl::answer as _),
        (None, None, Some(_)) => (che::SOURCE, lru::answer as _),
        _ => (rodriguez::SOURCE, unlimited::answer as _),
    };
    case.check()?;
    let mut answer = model(&case)?;
    case.complete(&mut answer.prediction);
    Ok(answer)
}
