//! Reads the requests of a converted trace.

use std::io;

use parquet::basic::Encoding;
use parquet::column::reader::{ColumnReaderImpl, get_typed_column_reader};
use parquet::data_type::{BoolType, DataType, Int32Type, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::{FileReader, RowGroupReader};
use parquet::schema::parser::parse_message_type;
use prefetch_index::prefetch_index;

use super::texts::Texts;
use super::{DIGEST, SCHEMA, SIZES_AT_LEAST, TEXTS};
use crate::request::MAX_SIZE;
use crate::trace::entry::Entry;
use crate::trace::fields::Field;
use crate::trace::layout::Layout;
use crate::trace::names::identity;
use crate::trace::parquet::guarded;
use crate::trace::record::{Marks, Record};
use crate::trace::text::cache_status::Outcome;
use crate::trace::text::clock::SECOND;

/// How many rows are decoded at a time.
const BATCH: usize = 512;
/// A file that claims more rows for each of its bytes is left to the general reader, which limits how far it expands.
const MOST_ROWS_PER_BYTE: u64 = 20;

pub(in crate::trace) struct Converted {
    file: Box<dyn FileReader>,
    pub(in crate::trace) digest: u64,
    pub(in crate::trace) sizes_at_least: u64,
    next_group: usize,
    columns: Option<Columns>,
    /// As the footer has it.
    rows_left: u64,
    /// Known from the first rows on.
    has_whole_seconds: Option<bool>,
}

/// The columns of one group of rows, with their latest values.
struct Columns {
    time: Column<Int64Type>,
    id: Texts,
    size: Column<Int64Type>,
    /// The client, the node and the location.
    places: [Texts; 3],
    status: Column<Int32Type>,
    range: Column<Int64Type>,
    object_size: Column<Int64Type>,
    cache_status: Texts,
    cacheable: Column<BoolType>,
    /// By the number of a cache status.
    outcomes: Vec<Option<Outcome>>,
    /// By the number of an id: its identity, once a request has been replayed with it.
    identities: Vec<Option<u64>>,
}

pub(super) struct Column<T: DataType> {
    reader: ColumnReaderImpl<T>,
    pub(super) values: Vec<T::T>,
}

/// Some rows of the file.
pub(in crate::trace) struct Rows<'a> {
    columns: &'a mut Columns,
    has_whole_seconds: bool,
}

pub(super) fn damaged() -> ParquetError {
    ParquetError::General("it is damaged".into())
}

fn has_all_texts_in_dictionaries(group: &RowGroupMetaData) -> bool {
    let encodings = |index: usize| group.columns().get(index)?.page_encoding_stats_mask();
    TEXTS.into_iter().all(|index| encodings(index).is_some_and(|it| it.is_only(Encoding::RLE_DICTIONARY)))
}

impl Converted {
    /// `file`, which has `length` bytes, if it is a converted trace. Otherwise it is handed back.
    pub(in crate::trace) fn of(file: Box<dyn FileReader>, length: u64) -> Result<Self, Box<dyn FileReader>> {
        let about = file.metadata().file_metadata();
        let number = |key| about.key_value_metadata()?.iter().find(|it| it.key == key)?.value.as_ref()?.parse().ok();
        let has_schema = parse_message_type(SCHEMA).is_ok_and(|schema| schema == *about.schema())
            && file.metadata().row_groups().iter().all(has_all_texts_in_dictionaries);
        let rows_left = about.num_rows().cast_unsigned();
        match (number(DIGEST), number(SIZES_AT_LEAST)) {
            (Some(digest), Some(sizes_at_least)) if has_schema && rows_left / MOST_ROWS_PER_BYTE <= length => {
                Ok(Self {
                    file,
                    digest,
                    sizes_at_least,
                    next_group: 0,
                    columns: None,
                    rows_left,
                    has_whole_seconds: None,
                })
            }
            _ => Err(file),
        }
    }

    pub(in crate::trace) fn layout() -> Layout {
        use Field::*;
        let fields = [Time, Url, Size, Client, Node, Location, Status, Range, ObjectSize, CacheStatus, Cacheable];
        Layout::fixed(&fields.map(|field| (if field == Url { "id" } else { field.name() }, Some(field))))
    }

    /// The next requests, or `None` at the end.
    pub(in crate::trace) fn read(&mut self) -> io::Result<Option<Rows<'_>>> {
        guarded(|| {
            let rows = self.decode()?;
            self.rows_left = self.rows_left.checked_sub(rows as u64).ok_or_else(damaged)?;
            let Some(columns) = self.columns.as_mut().filter(|_| rows > 0) else {
                return if self.rows_left == 0 { Ok(None) } else { Err(damaged()) };
            };
            let are_whole = || columns.time.values.iter().all(|time| time % SECOND == 0);
            Ok(Some(Rows { has_whole_seconds: *self.has_whole_seconds.get_or_insert_with(are_whole), columns }))
        })
    }

    /// Decodes the next rows, and returns how many they are.
    fn decode(&mut self) -> Result<usize> {
        loop {
            let rows = self.columns.as_mut().map_or(Ok(0), Columns::decode)?;
            if rows > 0 || self.next_group == self.file.num_row_groups() {
                return Ok(rows);
            }
            self.columns = Some(Columns::of(self.file.get_row_group(self.next_group)?.as_ref())?);
            self.next_group += 1;
        }
    }
}

impl Rows<'_> {
    pub(in crate::trace) fn len(&self) -> usize {
        self.columns.time.values.len()
    }

    pub(in crate::trace) fn status(&self, row: usize) -> u64 {
        self.columns.status.values[row].cast_unsigned().into()
    }

    /// Its name is empty unless it `needs_name`, since finding that means a wait for memory.
    #[inline]
    pub(in crate::trace) fn entry(&self, row: usize, needs_name: bool) -> io::Result<Entry<'_>> {
        let name = if needs_name { self.columns.id.in_row(row) } else { Some(&[][..]) };
        let entry = name.and_then(|name| self.columns.entry(row, name, self.has_whole_seconds));
        entry.map_or_else(|| guarded(|| Err(damaged())), Ok)
    }

    /// The identity of the name in `row`. `None` the first time that it is asked for, when the name itself must be passed on.
    #[inline]
    pub(in crate::trace) fn recall(&mut self, row: usize) -> Option<u64> {
        let Columns { id, identities, .. } = &mut *self.columns;
        let known = identities.get_mut(id.number(row))?;
        if known.is_some() {
            return *known;
        }
        *known = id.in_row(row).map(identity);
        None
    }
}

impl Columns {
    fn of(group: &dyn RowGroupReader) -> Result<Self> {
        let [id, client, node, location, cache_status] = TEXTS.map(|index| Texts::of(group, index));
        let (id, cache_status) = (id?, cache_status?);
        let outcome =
            |it| Outcome::ALL.into_iter().find(|outcome| Some(outcome.name().as_bytes()) == cache_status.get(it));
        Ok(Self {
            outcomes: (0..cache_status.len()).map(outcome).collect(),
            identities: vec![None; id.len()],
            time: Column::of(group, 0)?,
            id,
            size: Column::of(group, 2)?,
            places: [client?, node?, location?],
            status: Column::of(group, 6)?,
            range: Column::of(group, 7)?,
            object_size: Column::of(group, 8)?,
            cache_status,
            cacheable: Column::of(group, 10)?,
        })
    }

    fn decode(&mut self) -> Result<usize> {
        let rows = self.time.decode()?;
        let others = [
            self.id.numbers.decode()?,
            self.size.decode()?,
            self.places[0].numbers.decode()?,
            self.places[1].numbers.decode()?,
            self.places[2].numbers.decode()?,
            self.status.decode()?,
            self.range.decode()?,
            self.object_size.decode()?,
            self.cache_status.numbers.decode()?,
            self.cacheable.decode()?,
        ];
        for row in 0..self.id.numbers.values.len() {
            prefetch_index(&self.identities, self.id.number(row));
        }
        self.places[0].prefetch();
        if others.iter().all(|&other| other == rows) { Ok(rows) } else { Err(damaged()) }
    }

    /// `None` if the row has values that are never written.
    #[inline]
    fn entry<'a>(&'a self, row: usize, name: &'a [u8], has_whole_seconds: bool) -> Option<Entry<'a>> {
        let bytes = |column: &Column<Int64Type>| Some(column.values[row].cast_unsigned()).filter(|&it| it <= MAX_SIZE);
        let (size, start, whole) = (bytes(&self.size)?, bytes(&self.range)?, bytes(&self.object_size)?);
        let status = u16::try_from(self.status.values[row]).ok().filter(|status| (200..600).contains(status))?;
        let (time, mut marks) = (self.time.values[row], Marks::EXACT);
        marks.set_status(status);
        if status == 206 || (status == 200 && size < whole) {
            marks.set_range(start);
        } else if status == 304 {
            marks.set(Marks::BODILESS);
        }
        if let Some(outcome) = *self.outcomes.get(self.cache_status.number(row))? {
            marks.set_outcome(outcome);
        }
        if !self.cacheable.values[row] {
            marks.set(Marks::UNCACHEABLE);
        }
        if has_whole_seconds && time % SECOND == 0 {
            marks.set(Marks::WHOLE_SECOND);
        }
        let record = Record { time, size, rest: whole.checked_sub(size)?, marks, ..Record::default() };
        let [client, node, location] = &self.places;
        let (client, node, location) = (client.in_row(row)?, node.in_row(row)?, location.in_row(row)?);
        (start + size <= whole).then_some(Entry { record, name, count: 1, client, node, location })
    }
}

impl<T: DataType> Column<T> {
    pub(super) fn new(reader: ColumnReaderImpl<T>) -> Self {
        Self { reader, values: Vec::new() }
    }

    fn of(group: &dyn RowGroupReader, index: usize) -> Result<Self> {
        Ok(Self::new(get_typed_column_reader(group.get_column_reader(index)?)))
    }

    fn decode(&mut self) -> Result<usize> {
        self.values.clear();
        self.reader.read_records(BATCH, None, None, &mut self.values).map(|_| self.values.len())
    }
}
