//! The log formats. A text format is one file here, and one line in [`TEXT`].

mod common;
pub(super) mod csv;
mod json;
pub(super) mod oracle_general;
mod parser;
mod plain;
mod squid;
mod twitter;
mod w3c;

pub(super) use self::parser::Parser;
use self::parser::Parsers;
use super::columns::Mapping;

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

pub(super) struct Format {
    pub(super) name: &'static str,
    /// Whether the user's `columns` apply.
    pub(super) has_columns: bool,
    /// From a file's first lines: the parsers worth trying on it.
    pub(super) parsers: fn(&[&[u8]], &Mapping) -> Parsers,
}
