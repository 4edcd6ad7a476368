//! A quick way through the rows of a table that has only times, names, sizes and places, and neither quotes nor padding.
//!
//! The cells of a row are found in the search for the row's end. Any row that cannot be cut so goes the usual way.

use wide::u8x16;

use super::fields::{Field, Row};
use super::layout::Layout;

/// The fields that such a table may have. It must have the first three.
const FIELDS: [Field; 6] = [Field::Time, Field::Url, Field::Size, Field::Client, Field::Node, Field::Location];

pub(super) struct PlainRows {
    delimiter: u8,
    /// By column: its index in [`FIELDS`], or one past their last.
    fields: Vec<usize>,
}

impl PlainRows {
    /// For rows of `width` cells, unless `layout` has other fields.
    pub(super) fn new(layout: &Layout, delimiter: u8, width: usize) -> Option<Self> {
        let mut fields = vec![FIELDS.len(); width];
        for &(field, column) in &layout.columns {
            let unused = fields.get_mut(column).filter(|index| **index == FIELDS.len())?;
            *unused = FIELDS.iter().position(|&known| known == field)?;
        }
        (delimiter != b' ' && FIELDS[..3].iter().all(|&field| layout.has(field))).then_some(Self { delimiter, fields })
    }

    /// The row that `text` starts with, and the text after it.
    #[inline(always)]
    pub(super) fn cut<'a>(&self, mut text: &'a [u8]) -> Option<(Row<'a>, &'a [u8])> {
        let (&last, others) = self.fields.split_last()?;
        let mut cells: [&[u8]; FIELDS.len() + 1] = Default::default();
        for &field in others {
            (cells[field], text) = self.cell(text)?;
            text = text.strip_prefix(&[self.delimiter])?;
        }
        (cells[last], text) = self.cell(text)?;
        let ([b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..]) = text else { return None };
        // A header, as where files were joined, has no number for a time.
        cells[0].first().filter(|byte| byte.is_ascii_digit())?;
        let mut row = Row::default();
        for (index, field) in FIELDS.into_iter().enumerate() {
            row[field] = Some(cells[index]);
        }
        Some((row, rest))
    }

    /// The text up to the next delimiter, space, quote or control character, and the text from there on.
    #[inline(always)]
    fn cell<'a>(&self, text: &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
        // These bytes may start a comment, a guarded formula or a byte order mark.
        if matches!(text.first()?, b'#' | b'\'' | 0xef) {
            return None;
        }
        let mut at = 0;
        loop {
            let bytes = u8x16::from_array(*text.get(at..)?.first_chunk()?);
            let ends = (bytes.simd_le(b'"') | bytes.simd_eq(self.delimiter)).to_bitmask();
            if ends != 0 {
                return text.split_at_checked(at + ends.trailing_zeros() as usize);
            }
            at += size_of::<u8x16>();
        }
    }
}
