//! A column of texts, read as numbers into its dictionary. The usual reader would count a reference for each row.

use std::ops::Range;

use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::Int32Type;
use parquet::errors::Result;
use parquet::file::reader::RowGroupReader;
use prefetch_index::prefetch_index;

use super::read::{Column, damaged};
use crate::trace::lines::MAX_LINE;

/// Each byte of a line may have been written as three.
const LONGEST: usize = 3 * MAX_LINE;

pub(super) struct Texts {
    pub(super) numbers: Column<Int32Type>,
    dictionary: Bytes,
    /// By number: its place in the dictionary.
    spans: Vec<Range<u32>>,
}

impl Texts {
    /// For the column at `index`, all of whose pages use its dictionary.
    pub(super) fn of(group: &dyn RowGroupReader, index: usize) -> Result<Self> {
        let mut rest = group.get_column_page_reader(index)?;
        let Some(Page::DictionaryPage { buf: dictionary, num_values, .. }) = rest.get_next_page()? else {
            return Err(damaged());
        };
        let spans = spans(&dictionary, num_values).ok_or_else(damaged)?;
        let buf = (0..num_values).flat_map(u32::to_le_bytes).collect();
        let first = Some(Page::DictionaryPage { buf, num_values, encoding: Encoding::PLAIN, is_sorted: false });
        let column = group.metadata().column(index).column_descr_ptr();
        let numbers = Column::new(ColumnReaderImpl::new(column, Box::new(Pages { first, rest })));
        Ok(Self { numbers, dictionary, spans })
    }

    /// How many texts the dictionary has.
    pub(super) fn len(&self) -> usize {
        self.spans.len()
    }

    /// Has the processor load where the present rows' texts lie.
    pub(super) fn prefetch(&self) {
        (0..self.numbers.values.len()).for_each(|row| prefetch_index(&self.spans, self.number(row)));
    }

    #[inline]
    pub(super) fn number(&self, row: usize) -> usize {
        self.numbers.values[row].cast_unsigned() as usize
    }

    #[inline]
    pub(super) fn get(&self, number: usize) -> Option<&[u8]> {
        self.spans.get(number).map(|span| &self.dictionary[span.start as usize..span.end as usize])
    }

    #[inline]
    pub(super) fn in_row(&self, row: usize) -> Option<&[u8]> {
        self.get(self.number(row))
    }
}

/// In a dictionary, each text follows its length.
fn spans(dictionary: &[u8], count: u32) -> Option<Vec<Range<u32>>> {
    let mut end = 0;
    let next = |_| {
        let length = u32::from_le_bytes(*dictionary.get(end..)?.first_chunk()?) as usize;
        let start = end + size_of::<u32>();
        end = start + length;
        (length <= LONGEST && end <= dictionary.len()).then_some(start as u32..u32::try_from(end).ok()?)
    };
    (0..count).map(next).collect()
}

/// A column's pages, with another dictionary in front.
struct Pages {
    first: Option<Page>,
    rest: Box<dyn PageReader>,
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        self.first.take().map_or_else(|| self.rest.get_next_page(), |first| Ok(Some(first)))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        let of_dictionary = PageMetadata { num_rows: None, num_levels: None, is_dict: true };
        if self.first.is_some() { Ok(Some(of_dictionary)) } else { self.rest.peek_next_page() }
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.first.take().map_or_else(|| self.rest.skip_next_page(), |_| Ok(()))
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Result<Page>> {
        self.get_next_page().transpose()
    }
}
