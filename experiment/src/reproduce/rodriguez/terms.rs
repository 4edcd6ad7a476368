//! The paper's two sets of parameters, and the quantities that it plots.

use cachetree_model::Cooperation;
use cachetree_model::rodriguez::{Architecture, Model, Outcome};

use crate::reproduce::claim::{Basis, Claim, Footing, known};

pub(super) const STATED: Basis = Basis("model, stated parameters", Footing::Stated);
pub(super) const FITTED: Basis = Basis("model, fitted parameters", Footing::Fitted);
pub(super) const DAY: f64 = 86_400.0;
/// ρ, where the national network is not congested.
pub(super) const UNCONGESTED: f64 = 0.3;

pub(super) fn under(model: &Model, scheme: Cooperation) -> Architecture<'_> {
    model.architecture(scheme).expect("the paper's reading takes any group")
}

pub(super) type Metric = fn(&Outcome<'_>) -> f64;

pub(super) fn connection_ms(outcome: &Outcome<'_>) -> f64 {
    1e3 * outcome.connection_time()
}

pub(super) fn transmission_ms(outcome: &Outcome<'_>) -> f64 {
    1e3 * known(outcome.transmission_time())
}

pub(super) fn total_ms_of_200_kb(outcome: &Outcome<'_>) -> f64 {
    1e3 * known(outcome.total_time(200e3))
}

pub(super) fn regional_links(outcome: &Outcome<'_>) -> f64 {
    outcome.links_in(0..3)
}

pub(super) fn national_links(outcome: &Outcome<'_>) -> f64 {
    outcome.links_in(3..6)
}

/// Puts on record that `claim` holds only with the fitted parameters.
pub(super) fn only_if_fitted(claim: Claim) -> Claim {
    match claim.footing {
        Footing::Stated => claim.fails_because("The printed figures do not follow from the stated parameters."),
        Footing::Fitted | Footing::Corrected => claim,
    }
}
