//! The experiments of five papers, and a verdict on each of their claims.
//!
//! Only the printed values are written down here. Ours are computed on each call, and a rule compares the two.

mod busari;
mod che;
mod claim;
mod figure;
mod hou;
mod lab;
mod li;
mod rodriguez;

use std::str::FromStr;

use cachetree_scenario::Invalid;
use serde::Serialize;

pub use self::claim::Claim;
pub use self::figure::{Axis, Curve, Figure};
pub use self::lab::Lab;
use crate::Error;

/// A paper, by its first author.
#[derive(Clone, Copy, Debug)]
pub struct Paper {
    pub name: &'static str,
    authors: &'static str,
    title: &'static str,
    experiments: fn(&Lab<'_>) -> Result<Findings, Error>,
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
    pub claims: Vec<Claim>,
    pub figures: Vec<Figure>,
}

impl Paper {
    pub const ALL: [Self; 5] = [rodriguez::PAPER, che::PAPER, hou::PAPER, li::PAPER, busari::PAPER];

    pub fn reproduce(self, lab: &Lab<'_>) -> Result<Reproduction, Error> {
        let Self { name, authors, title, experiments } = self;
        Ok(Reproduction { paper: name, authors, title, findings: experiments(lab)? })
    }
}

impl FromStr for Paper {
    type Err = Invalid;

    fn from_str(name: &str) -> Result<Self, Invalid> {
        let known = Self::ALL.into_iter().find(|paper| paper.name.eq_ignore_ascii_case(name));
        known.ok_or_else(|| Invalid::unknown("paper", name, Self::ALL.map(|paper| paper.name)))
    }
}

/// A value that a run left out meets no rule.
fn known(value: Option<f64>) -> f64 {
    value.unwrap_or(f64::NAN)
}
