//! The log formats. A text format is one file here, and one line in [`TEXT`].

mod common;
pub(super) mod csv;
mod json;
pub(super) mod oracle_general;
mod plain;
mod squid;
mod twitter;
mod w3c;

use cachetree_scenario::Invalid;

use super::columns::{Layout, Mapping, Row};
use super::reading::Rejection;

/// Of two formats that understand a file equally well, the earlier one reads it.
pub(super) const TEXT: &[Format] = &[
    Format { name: "w3c", has_columns: true, parsers: w3c::parsers },
    Format { name: "json", has_columns: true, parsers: json::parsers },
    Format { name: "common", has_columns: false, parsers: common::parsers },
    Format { name: "squid", has_columns: false, parsers: squid::parsers },
    Format { name: "csv", has_columns: true, parsers: csv::parsers },
    Format { name: "twitter", has_columns: false, parsers: twitter::parsers },
    Format { name: "plain", has_columns: false, parsers: plain::parsers },
];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    TEXT.iter().map(|format| format.name).chain([oracle_general::NAME])
}

/// What text calls the format `name`. One parser reads both Common and Combined logs.
pub(super) fn title(name: &str) -> &str {
    if name == "common" { "common/combined" } else { name }
}

pub(super) struct Format {
    pub(super) name: &'static str,
    /// Whether the user's `columns` apply.
    pub(super) has_columns: bool,
    /// From a file's first lines: the parsers worth trying on it.
    pub(super) parsers: fn(&[&[u8]], &Mapping) -> Parsers,
}

/// An error says that the file is of this format, and what keeps it from being read.
pub(super) type Parsers = Result<Vec<Box<dyn Parser>>, Invalid>;

/// Cuts one file's lines into fields.
pub(super) trait Parser {
    /// `line` is trimmed, and not empty.
    fn parse<'a>(&'a mut self, line: &'a [u8], row: &mut Row<'a>) -> Result<(), Rejection>;

    /// Whether lines that start with `#` go to `parse`. Otherwise they are comments.
    fn reads_hashes(&self) -> bool {
        false
    }

    /// The columns, where the file names them.
    fn layout(&self) -> Option<&Layout> {
        None
    }

    /// The decimal mark that such files tend to have.
    fn decimal_mark(&self) -> u8 {
        b'.'
    }

    /// What the user should know, once all lines are parsed.
    fn warning(&self) -> Option<String> {
        None
    }
}
