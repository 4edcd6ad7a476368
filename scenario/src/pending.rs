//! Keys that are read and checked, but that no engine honours yet.

use crate::{BuiltInOrigin, Fault, Invalid, Scenario, Spot};

fn not_yet(key: &str, spot: Option<Spot>) -> Result<(), Invalid> {
    Err(Invalid::new(format!("{key} is not supported yet")).at(spot))
}

pub(crate) fn refuse(scenario: &Scenario) -> Result<(), Invalid> {
    if !scenario.tree.is_tree() {
        return not_yet("a cache with several parents", None);
    }
    if scenario.tree.sites.iter().any(|site| site.egress.is_some()) {
        return not_yet("`egress`", None);
    }
    if scenario.built_in_origin != BuiltInOrigin::default() {
        return not_yet("a slow or limited origin", None);
    }
    if let Some(kill) = scenario.events.iter().find(|event| matches!(event.fault, Fault::KillOrigin)) {
        return not_yet("`kill: origin`", kill.spot);
    }
    Ok(())
}
