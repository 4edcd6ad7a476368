//! Why a workload could not be had.

use std::io;

use cachetree_scenario::Invalid;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The scenario or the trace is at fault.
    #[error(transparent)]
    Invalid(#[from] Invalid),
    /// The machine is at fault, as when the scratch disk is full.
    #[error("cannot {action}: {source}")]
    Io { action: String, source: io::Error },
}
