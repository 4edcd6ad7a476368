//! A paper, and what its experiments gave.

use serde::Serialize;

use super::{Claim, Figure, Lab};
use crate::Error;

/// A paper, by its first author.
#[derive(Clone, Copy, Debug)]
pub struct Paper {
    pub name: &'static str,
    pub(super) authors: &'static str,
    pub(super) title: &'static str,
    pub(super) experiments: fn(&Lab<'_>) -> Result<Findings, Error>,
}

/// What a paper's experiments gave.
#[derive(Clone, Debug, Serialize)]
pub struct Reproduction {
    pub paper: &'static str,
    pub authors: &'static str,
    pub title: &'static str,
    #[serde(flatten)]
    pub findings: Findings,
}

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    /// What was run, and which of its parameters are fitted.
    pub setting: String,
    /// What the paper sets out to show, whatever its exact figures.
    pub conclusions: Vec<Claim>,
    pub claims: Vec<Claim>,
    pub figures: Vec<Figure>,
}

impl Paper {
    pub fn reproduce(self, lab: &Lab<'_>) -> Result<Reproduction, Error> {
        let Self { name, authors, title, experiments } = self;
        Ok(Reproduction { paper: name, authors, title, findings: experiments(lab)? })
    }
}
