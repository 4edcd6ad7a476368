//! What the user says of how to read a trace.

use super::columns::Mapping;
use super::text::date::DateOrder;

/// What the user says of the files. The rest is detected.
#[derive(Default, PartialEq)]
pub(super) struct Options {
    pub(super) format: Option<&'static str>,
    pub(super) columns: Mapping,
    pub(super) date_order: Option<DateOrder>,
    /// Nanoseconds in the unit of numeric times, as a power of ten.
    pub(super) time_unit: Option<u32>,
    pub(super) decimal_mark: Option<u8>,
}

/// What is kept of where each request came from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Grouping {
    /// The node where one is named, and otherwise the client.
    Node,
    Client,
    File,
    Location,
    /// Client, node and location as logged, joined by NULs.
    Verbatim,
}
