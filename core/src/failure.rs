//! Why a request ended without its document.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, thiserror::Error)]
pub enum Failure {
    #[error("a link stayed cut for longer than the timeout")]
    CutOff,
    #[error("the transfer was interrupted and could not be resumed")]
    Interrupted,
    #[error("the origin could not be reached")]
    OriginUnreachable,
    #[error("the origin did not answer within the timeout")]
    OriginSilent,
    #[error("the body ended early")]
    Truncated,
    #[error("the body was not the document's")]
    Corrupt,
}
