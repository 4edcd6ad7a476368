//! Why a scenario gets no prediction.

/// No closed form applies.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{reason}")]
pub struct Declined {
    /// The assumption that is broken, for the model that comes closest.
    pub reason: String,
}

impl Declined {
    pub(crate) fn by(source: &str, assumption: impl std::fmt::Display) -> Self {
        Self { reason: format!("the model of {source} assumes {assumption}") }
    }
}
