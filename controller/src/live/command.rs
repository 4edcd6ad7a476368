//! What a live cluster can be told.

use cachetree_scenario::units::{Bandwidth, Interval};
use serde::{Deserialize, Serialize};

use super::Status;

#[derive(Debug, Serialize, Deserialize)]
pub enum Command {
    Status,
    /// For the node of this name.
    Act(String, Action),
    /// A URL or a path; `None` for all.
    Purge(Option<String>),
    Down,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Action {
    Kill,
    Restart,
    Pause,
    Resume,
    Cut,
    Heal,
    Reshape { delay: Option<Interval>, bandwidth: Option<Bandwidth>, jitter: Option<Interval> },
}

/// Comes once the command has taken effect. Only `Status` has anything to say.
pub type Reply = Result<Option<Box<Status>>, Refusal>;

#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
pub enum Refusal {
    /// The command is at fault.
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    Failed(String),
}
