//! The W3C extended log format, as CloudFront and IIS write it. Each `#Fields` line names the columns that follow.

use super::parser::{Parser, Parsers};
use crate::trace::columns::{Field, Layout, Mapping, Row};
use crate::trace::reading::{Rejection, Skip};
use crate::trace::text::cells::Cells;
use crate::trace::text::words;

pub(super) fn parsers(sample: &[&[u8]], mapping: &Mapping) -> Parsers {
    let Some(fields) = sample.iter().find_map(|line| directive(line, "#Fields:")) else { return Ok(Vec::new()) };
    let headings: Vec<_> = words(fields).collect();
    let (layout, width) = (mapping.resolve(&headings)?, headings.len());
    Ok(vec![Box::new(W3c { mapping: mapping.clone(), layout, width, date: Vec::new(), cells: Cells::default() })])
}

struct W3c {
    mapping: Mapping,
    layout: Layout,
    width: usize,
    /// From `#Date`, for logs whose lines have only a time of day.
    date: Vec<u8>,
    cells: Cells,
}

fn directive<'a>(line: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let (start, rest) = line.split_at_checked(name.len())?;
    start.eq_ignore_ascii_case(name.as_bytes()).then(|| rest.trim_ascii())
}

impl Parser for W3c {
    fn parse<'a>(&'a mut self, line: &'a [u8], row: &mut Row<'a>) -> Result<(), Rejection> {
        if line.starts_with(b"#") {
            if let Some(fields) = directive(line, "#Fields:") {
                let headings: Vec<_> = words(fields).collect();
                (self.layout, self.width) = (self.mapping.resolve(&headings)?, headings.len());
            } else if let Some(date) = directive(line, "#Date:") {
                self.date = date.to_vec();
            }
            return Err(Skip::Header.into());
        }
        let delimiter = if memchr::memchr(b'\t', line).is_some() { b'\t' } else { b' ' };
        // CloudFront and IIS never quote, so to them a quote in a user agent is plain text.
        if self.cells.split(line, delimiter).is_err() || self.cells.len() < self.width {
            self.cells.split_bare(line, delimiter);
        }
        row[Field::Date] = Some(&self.date);
        self.cells.fill(line, &self.layout, row)
    }

    fn reads_hashes(&self) -> bool {
        true
    }

    fn layout(&self) -> Option<&Layout> {
        Some(&self.layout)
    }
}
