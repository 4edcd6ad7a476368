//! Says how a file was understood.

use std::collections::BTreeMap;
use std::fmt;

use cachetree_scenario::printable;
use serde::Serialize;

use super::entry::Entry;
use super::layout::Layout;

/// How one file, and any others like it, were read.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Explanation {
    pub file: String,
    pub format: String,
    /// What was taken off or apart before its lines were parsed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unwrapped: Vec<String>,
    /// By field: the column that it came from.
    pub columns: BTreeMap<String, String>,
    pub unused_columns: Vec<String>,
    /// The first request.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sample: Option<Sample>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Sample {
    /// Since 1970, or since the trace's own zero.
    pub time_s: f64,
    pub document: String,
    pub size: u64,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub client: String,
}

/// Logged text, short and safe to print.
fn shown(text: &[u8]) -> String {
    const LONGEST: usize = 200;
    printable(&String::from_utf8_lossy(&text[..text.len().min(LONGEST)])).replace('\n', " ")
}

impl Sample {
    pub(super) fn of(entry: &Entry<'_>) -> Self {
        Self {
            time_s: entry.time as f64 / 1e9,
            document: shown(entry.name),
            size: entry.size,
            client: shown(entry.client),
        }
    }
}

impl Explanation {
    pub(super) fn of(file: &str, format: &str, layout: &Layout) -> Self {
        let name =
            |index: usize| layout.names.get(index).map_or_else(|| (index + 1).to_string(), |it| shown(it.as_bytes()));
        Self {
            file: file.to_owned(),
            format: format.to_owned(),
            columns: layout.columns.iter().map(|&(field, index)| (field.name().to_owned(), name(index))).collect(),
            unused_columns: layout.unused().map(name).filter(|name| !name.is_empty()).collect(),
            ..Self::default()
        }
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        (&self.format, &self.unwrapped, &self.columns) == (&other.format, &other.unwrapped, &other.columns)
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_UNUSED: usize = 40;
        writeln!(f, "{:<16}{}", "file", printable(&self.file))?;
        if !self.unwrapped.is_empty() {
            writeln!(f, "{:<16}{}", "unwrapped", printable(&self.unwrapped.join("; ")))?;
        }
        let columns: Vec<_> = self.columns.iter().map(|(field, column)| format!("{field}={column}")).collect();
        writeln!(f, "{:<16}{}", "columns", columns.join(", "))?;
        if !self.unused_columns.is_empty() {
            let (listed, others) = self.unused_columns.split_at(self.unused_columns.len().min(MOST_UNUSED));
            let more = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
            writeln!(f, "{:<16}{}{more}", "not used", listed.join(", "))?;
        }
        let Some(Sample { time_s, document, size, client }) = &self.sample else { return Ok(()) };
        // Smaller times count from the trace's own zero.
        let date = chrono::DateTime::from_timestamp(*time_s as i64, 0).filter(|_| *time_s > 1e8);
        let time = date.map_or_else(|| format!("{time_s} s"), |date| date.to_string());
        let from = if client.is_empty() { String::new() } else { format!(", from {client}") };
        writeln!(f, "{:<16}{document}, {size} bytes, at {time}{from}", "first request")
    }
}
