//! Cuts a line into cells, with quoting as in RFC 4180.

use std::ops::Range;

use wide::u8x64;

use crate::trace::fields::Row;
use crate::trace::layout::{Column, Layout, SAMPLE_ROWS};
use crate::trace::reading::{Rejection, Skip};

/// The bytes that are compared at once.
const BLOCK: usize = 64;

/// The cells of the last line that was split. Its buffers serve every line.
#[derive(Clone, Default)]
pub(in crate::trace) struct Cells {
    cells: Vec<Cell>,
    /// The text of cells that had doubled quotes.
    unescaped: Vec<u8>,
}

#[derive(Clone)]
enum Cell {
    InLine(Range<usize>),
    Unescaped(Range<usize>),
}

/// Whether a spreadsheet would run `text`, once any apostrophes that guard it are gone.
pub(crate) fn is_formula(text: &[u8]) -> bool {
    text.iter().find(|&&byte| byte != b'\'' && byte != b' ').is_some_and(|byte| b"=+-@\t\r".contains(byte))
}

/// Spreadsheets part cells by semicolons where the comma is the decimal mark.
pub(in crate::trace) fn usual_decimal_mark(delimiter: u8) -> u8 {
    if delimiter == b';' { b',' } else { b'.' }
}

impl Cells {
    /// With a space as the delimiter, runs of spaces and tabs count as one, and square brackets quote too.
    #[inline]
    pub(in crate::trace) fn split(&mut self, line: &[u8], delimiter: u8) -> Result<(), Rejection> {
        if self.split_simple(line, delimiter) { Ok(()) } else { self.split_any(line, delimiter) }
    }

    /// Splits a line without quotes or padding, 64 bytes at a time. Returns `false` for any other line.
    #[inline]
    fn split_simple(&mut self, line: &[u8], delimiter: u8) -> bool {
        let (blocks, rest) = line.as_chunks();
        // Bytes that mean nothing fill the last block.
        let mut last = [u8::MAX; BLOCK];
        last[..rest.len()].copy_from_slice(rest);
        self.cells.clear();
        let mut start = 0;
        for (index, &block) in blocks.iter().chain([&last]).enumerate() {
            let bytes = u8x64::from_array(block);
            let mut ends = bytes.simd_eq(delimiter).to_bitmask();
            if (bytes.simd_le(b'"') | bytes.simd_eq(b'[')).to_bitmask() & !ends != 0 {
                return false;
            }
            self.cells.extend((0..ends.count_ones()).map(|_| {
                let end = index * BLOCK + ends.trailing_zeros() as usize;
                ends &= ends - 1;
                Cell::InLine(std::mem::replace(&mut start, end + 1)..end)
            }));
        }
        self.cells.push(Cell::InLine(start..line.len()));
        if delimiter == b' ' {
            self.cells.retain(|cell| !matches!(cell, Cell::InLine(range) if range.is_empty()));
        }
        true
    }

    fn split_any(&mut self, line: &[u8], delimiter: u8) -> Result<(), Rejection> {
        self.cells.clear();
        self.unescaped.clear();
        let is_spaced = delimiter == b' ';
        let is_padding = |byte: u8| byte == b' ' || (byte == b'\t' && delimiter != b'\t');
        let end_from = |at: usize| {
            let rest = &line[at..];
            let end = if is_spaced { memchr::memchr2(b' ', b'\t', rest) } else { find(delimiter, rest) };
            end.map_or(line.len(), |end| at + end)
        };
        let mut at = 0;
        while at <= line.len() {
            while at < line.len() && is_padding(line[at]) {
                at += 1;
            }
            at = 1 + match line.get(at) {
                None if is_spaced => break,
                Some(b'"') => {
                    let after = self.quoted(line, at + 1, delimiter)?;
                    let end = end_from(after);
                    if !line[after..end].trim_ascii().is_empty() {
                        return Err(Skip::Malformed.into());
                    }
                    end
                }
                Some(b'[') if is_spaced => {
                    let end = end_from(at + find(b']', &line[at..]).ok_or(Skip::Malformed)?);
                    self.cells.push(Cell::InLine(at..end));
                    end
                }
                _ => {
                    let end = end_from(at);
                    self.cells.push(Cell::InLine(at..at + line[at..end].trim_ascii_end().len()));
                    end
                }
            };
        }
        Ok(())
    }

    /// Splits at every delimiter, taking no notice of quotes.
    pub(in crate::trace) fn split_bare(&mut self, line: &[u8], delimiter: u8) {
        self.cells.clear();
        let mut start = 0;
        for end in memchr::memchr_iter(delimiter, line).chain([line.len()]) {
            self.cells.push(Cell::InLine(start..end));
            start = end + 1;
        }
    }

    /// Adds the cell whose text begins at `start`, and gives the offset after its closing quote.
    fn quoted(&mut self, line: &[u8], start: usize, delimiter: u8) -> Result<usize, Rejection> {
        let (first, mut from, mut uses_backslashes) = (self.unescaped.len(), start, false);
        loop {
            let quote = from + memchr::memchr(b'"', &line[from..]).ok_or(Rejection::Unclosed)?;
            let next = line.get(quote + 1).copied();
            // Servers write `\"`. It is taken so only where the RFC gives the quote no meaning.
            let is_backslashed = line[quote - 1] == b'\\'
                && next.is_some_and(|next| next != delimiter && (next != b'"' || uses_backslashes));
            if is_backslashed {
                self.unescaped.extend_from_slice(&line[from..quote - 1]);
                self.unescaped.push(b'"');
                (from, uses_backslashes) = (quote + 1, true);
            } else if next == Some(b'"') {
                self.unescaped.extend_from_slice(&line[from..=quote]);
                from = quote + 2;
            } else if from == start {
                self.cells.push(Cell::InLine(start..quote));
                return Ok(quote + 1);
            } else {
                self.unescaped.extend_from_slice(&line[from..quote]);
                self.cells.push(Cell::Unescaped(first..self.unescaped.len()));
                return Ok(quote + 1);
            }
        }
    }

    pub(in crate::trace) fn len(&self) -> usize {
        self.cells.len()
    }

    /// Cell number `index` of `line`, which must be the line last split.
    #[inline]
    pub(in crate::trace) fn get<'a>(&'a self, line: &'a [u8], index: usize) -> Option<&'a [u8]> {
        Some(match self.cells.get(index)? {
            Cell::InLine(range) => &line[range.clone()],
            Cell::Unescaped(range) => &self.unescaped[range.clone()],
        })
    }

    pub(in crate::trace) fn is_quoted(&self, line: &[u8], index: usize) -> bool {
        self.cells.get(index).is_some_and(|cell| match cell {
            Cell::InLine(range) => line[..range.start].ends_with(b"\""),
            Cell::Unescaped(_) => true,
        })
    }

    pub(in crate::trace) fn all<'a>(&'a self, line: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        (0..self.len()).filter_map(|index| self.get(line, index))
    }

    /// The columns that these `rows` show under these `headings`. Without headings, the first rows tell how many.
    pub(in crate::trace) fn columns(headings: &[&[u8]], rows: &[&[u8]], delimiter: u8) -> Vec<Column> {
        const MOST: usize = 200;
        let mut columns: Vec<Column> = headings.iter().map(|heading| Column::new(heading)).collect();
        let mut cells = Self::default();
        for row in rows.iter().filter(|row| !row.starts_with(b"#")).take(SAMPLE_ROWS) {
            if cells.split(row, delimiter).is_err() || cells.all(row).eq(headings.iter().copied()) {
                continue;
            }
            if headings.is_empty() {
                columns.resize(columns.len().max(cells.len().min(MOST)), Column::default());
            }
            columns.iter_mut().zip(cells.all(row)).for_each(|(column, cell)| column.note(cell));
        }
        columns
    }

    /// Gives each field of `layout` its cell, less an apostrophe that keeps it from being a formula.
    #[inline]
    pub(in crate::trace) fn fill<'a>(
        &'a self,
        line: &'a [u8],
        layout: &Layout,
        row: &mut Row<'a>,
    ) -> Result<(), Rejection> {
        for &(field, column) in &layout.columns {
            row[field] = match self.get(line, column) {
                Some([b'\'', rest @ ..]) if is_formula(rest) => Some(rest),
                // Some programs leave out empty cells at the end of a row.
                None if field.may_be_empty() => None,
                None => return Err(Skip::Malformed.into()),
                cell => cell,
            };
        }
        Ok(())
    }
}

/// Most cells are too short for `memchr` to pay off.
#[inline]
fn find(byte: u8, text: &[u8]) -> Option<usize> {
    let (start, rest) = text.split_at(text.len().min(12));
    start.iter().position(|&it| it == byte).or_else(|| memchr::memchr(byte, rest).map(|at| start.len() + at))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_quick_way_to_split_agrees_with_the_general_one(
            line in "[a7é,,,]{0,140}[\t\"\\[ ]?[a,]{0,9}",
            delimiter in prop::sample::select(&[",", " ", "\t"][..]),
        ) {
            let (line, delimiter) = (line.replace(',', delimiter).into_bytes(), delimiter.as_bytes()[0]);
            let (mut quick, mut general) = (Cells::default(), Cells::default());
            if quick.split_simple(&line, delimiter) {
                prop_assert!(general.split_any(&line, delimiter).is_ok());
                prop_assert!(quick.all(&line).eq(general.all(&line)));
            }
        }
    }
}
