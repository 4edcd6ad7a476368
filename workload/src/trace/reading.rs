//! The account of what became of a trace's lines.

use std::collections::BTreeMap;
use std::fmt;

use cachetree_scenario::printable;
use serde::{Deserialize, Serialize};

/// What became of a trace's lines. Each was either replayed or skipped.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    /// The format's name; several, where the files differ.
    pub format: String,
    pub lines: u64,
    /// The lines that are replayed.
    pub requests: u64,
    /// The other lines, by reason.
    pub skipped: BTreeMap<String, u64>,
    pub warnings: Vec<String>,
}

/// One line for the counts, and one for each warning.
impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { format, lines, requests, skipped, warnings } = self;
        let total: u64 = skipped.values().sum();
        write!(f, "{} trace: {lines} lines read, {requests} replayed, {total} skipped", printable(format))?;
        let reasons: Vec<_> =
            skipped.iter().map(|(reason, count)| format!("{}: {count}", reason.replace('_', " "))).collect();
        if total > 0 {
            write!(f, " ({})", printable(&reasons.join(", ")))?;
        }
        warnings.iter().try_for_each(|warning| write!(f, "\nwarning: {}", printable(warning)))
    }
}
