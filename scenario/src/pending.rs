//! Keys that are read and checked, but that no engine honours yet.

use crate::{Invalid, Scenario, Spot, spec};

fn not_yet(key: &str, spot: Option<Spot>) -> Result<(), Invalid> {
    Err(Invalid::new(format!("{key} is not supported yet")).at(spot))
}

pub(crate) fn refuse(topology: &spec::Topology, scenario: &Scenario) -> Result<(), Invalid> {
    if scenario.transport.is_some() {
        return not_yet("`transport: tcp`", scenario.transport.spot);
    }
    for hop in topology.hops() {
        if let Some(tls) = hop.tls {
            return not_yet("`tls`", tls.spot);
        }
        if let Some(connections) = hop.connections {
            return not_yet("`connections` on a link", connections.spot);
        }
    }
    Ok(())
}
