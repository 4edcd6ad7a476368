//! Labeled Tab-separated Values: `label:value` between tabs.

use super::parser::{Parser, Parsers};
use crate::trace::fields::{Field, Row};
use crate::trace::guess;
use crate::trace::late::{LateKeys, Shape};
use crate::trace::layout::{Layout, note_under};
use crate::trace::mapping::Given;
use crate::trace::options::Options;
use crate::trace::reading::{Rejection, Skip};
use crate::trace::text::split_once;

pub(super) fn parsers(sample: &[&[u8]], options: &Options) -> Parsers {
    let (mut columns, mut rows) = (Vec::new(), 0);
    for line in sample.iter().filter(|line| is_labelled(line)) {
        cells(line).flatten().for_each(|(label, value)| note_under(&mut columns, label, value));
        rows += 1;
    }
    if rows * 2 < sample.len().max(1) || options.columns.has_numbers() {
        return Ok(Vec::new());
    }
    // In the labels that the format recommends, `host` is the client and `vhost` the server.
    let has = |label: &[u8]| columns.iter().position(|column| column.heading == label);
    let mut mapping = options.columns.clone();
    if let Some(host) = has(b"host").filter(|_| has(b"vhost").is_some() && !mapping.gives(Field::Client)) {
        mapping.0.push((Field::Client, Given::Number(host)));
    }
    let layout = guess::layout(&mapping, &[], &columns)?;
    let expected = [Field::Method, Field::Status].into_iter().filter(|&field| layout.has(field)).collect();
    Ok(vec![Box::new(Ltsv { late: LateKeys::new(&layout, &mapping), layout, expected })])
}

fn cells(line: &[u8]) -> impl Iterator<Item = Option<(&[u8], &[u8])>> {
    line.split(|&byte| byte == b'\t').filter(|cell| !cell.is_empty()).map(|cell| split_once(cell, b':'))
}

fn is_labelled(line: &[u8]) -> bool {
    let is_label = |label: &[u8]| {
        label.first().is_some_and(|first| !first.is_ascii_digit())
            && label.iter().all(|byte| byte.is_ascii_alphanumeric() || b"_.-".contains(byte))
    };
    line.contains(&b'\t') && cells(line).all(|cell| cell.is_some_and(|(label, _)| is_label(label)))
}

struct Ltsv {
    layout: Layout,
    late: LateKeys,
    /// A line without the method or status that others have is not known to be a GET with status 200.
    expected: Vec<Field>,
}

impl Parser for Ltsv {
    fn parse<'a>(&'a mut self, line: &'a [u8], row: &mut Row<'a>) -> Result<(), Rejection> {
        let mut shape = Shape::default();
        for cell in cells(line) {
            let (label, value) = cell.ok_or(Skip::Malformed)?;
            shape.add(label);
            for &(field, index) in &self.layout.columns {
                if label.eq_ignore_ascii_case(self.layout.names[index].as_bytes()) {
                    row[field] = Some(value.trim_ascii());
                }
            }
        }
        if self.late.is_new(shape) {
            for (label, value) in cells(line).flatten() {
                if let Some(field) = self.late.adopt(&mut self.layout, label, value) {
                    row[field] = Some(value.trim_ascii());
                }
            }
        }
        if self.expected.iter().any(|&field| row[field].is_none()) { Err(Skip::Malformed.into()) } else { Ok(()) }
    }

    fn layout(&self) -> &Layout {
        &self.layout
    }
}
