//! The experiments of five papers, and a verdict on each of their claims.
//!
//! Only the printed values are written down here. Ours are computed on each call, and a rule compares the two.
//! Each verdict is on record too: a claim holds unless it names why it fails.

mod busari;
mod che;
mod claim;
mod figure;
mod hou;
mod lab;
mod li;
mod paper;
mod rodriguez;

use std::str::FromStr;

use cachetree_scenario::Invalid;

pub use self::claim::{Claim, Footing};
pub use self::figure::{Axis, Curve, Figure};
pub use self::lab::Lab;
pub use self::paper::{Findings, Paper, Reproduction};

impl Paper {
    pub const ALL: [Self; 5] = [rodriguez::PAPER, che::PAPER, hou::PAPER, li::PAPER, busari::PAPER];
}

impl FromStr for Paper {
    type Err = Invalid;

    fn from_str(name: &str) -> Result<Self, Invalid> {
        let known = Self::ALL.into_iter().find(|paper| paper.name.eq_ignore_ascii_case(name));
        known.ok_or_else(|| Invalid::unknown("paper", name, Self::ALL.map(|paper| paper.name)))
    }
}
