//! Why a workload could not be had.

use std::io;

use cachetree_scenario::{Invalid, Spot};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The scenario or the trace is at fault.
    #[error(transparent)]
    Invalid(#[from] Invalid),
    /// The machine is at fault, as when the scratch disk is full.
    #[error("cannot {action}: {source}")]
    Io { action: String, source: io::Error },
}

impl Error {
    /// Points bad input at `spot`, unless it already points somewhere more exact.
    pub(crate) fn at(self, spot: Option<Spot>) -> Self {
        match self {
            Self::Invalid(invalid) => invalid.at(spot).into(),
            other => other,
        }
    }
}
