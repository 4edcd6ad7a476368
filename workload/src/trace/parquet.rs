//! Reads a Parquet file as CSV, so that its columns are found as any table's are.

use std::cell::Cell;
use std::io::{self, Cursor, Read, Write};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use chrono::{DateTime, NaiveTime};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, FileReader, SerializedFileReader};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::lines::MAX_LINE;
use super::text::clock::SECOND;

/// How many rows are decoded at a time.
const BATCH: usize = 256;
/// A longer text is left out of a row that would otherwise be too long for a line.
const LONGEST_TEXT: usize = MAX_LINE / 16;

pub(super) trait Source: ChunkReader + 'static {}
impl<T: ChunkReader + 'static> Source for T {}

pub(super) struct Rows {
    file: Box<dyn FileReader>,
    /// With their indices. Lists and maps are left out.
    columns: Vec<(usize, ColumnDescPtr)>,
    next_group: usize,
    /// One for each column, within the current group of rows.
    readers: Vec<ColumnReader>,
    text: Cursor<Vec<u8>>,
}

/// The decoder panics on some damaged files. That becomes an error, and the user is spared the panic's own message.
pub(super) fn guarded<T>(decode: impl FnOnce() -> Result<T>) -> io::Result<T> {
    thread_local!(static IS_DECODING: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_DECODING.get() {
                report(panic);
            }
        }));
    });
    IS_DECODING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_DECODING.set(false);
    let outcome = outcome.unwrap_or_else(|_| Err(ParquetError::General("it is damaged".into())));
    outcome.map_err(|error| io::Error::other(format!("it is a Parquet file that cannot be decoded: {error}")))
}

pub(super) fn open(source: impl Source) -> io::Result<Box<dyn FileReader>> {
    Ok(Box::new(guarded(|| SerializedFileReader::new(source))?))
}

impl Rows {
    pub(super) fn of(file: Box<dyn FileReader>) -> Self {
        let all = file.metadata().file_metadata().schema_descr().columns().iter().cloned().enumerate();
        let columns: Vec<_> = all.filter(|(_, column)| column.max_rep_level() == 0).collect();
        let mut header = Vec::new();
        for (_, column) in &columns {
            write_text(column.path().string().as_bytes(), &mut header);
            header.push(b',');
        }
        end_row(&mut header);
        Self { file, columns, next_group: 0, readers: Vec::new(), text: Cursor::new(header) }
    }

    /// Empty at the end.
    fn next_rows(&mut self) -> Result<Vec<u8>> {
        loop {
            let decode = |(reader, (_, column)): (_, &(_, ColumnDescPtr))| Cells::decode(reader, column);
            let columns = self.readers.iter_mut().zip(&self.columns).map(decode).collect::<Result<Vec<_>>>()?;
            let rows = columns.first().map_or(0, Cells::len);
            if columns.iter().any(|cells| cells.len() != rows) {
                return Err(ParquetError::General("its columns differ in length".into()));
            }
            if rows > 0 || self.next_group == self.file.num_row_groups() {
                let mut text = Vec::new();
                for row in 0..rows {
                    let cells = || columns.iter().map(|cells| &cells.text[cells.starts[row]..cells.starts[row + 1]]);
                    let fits = cells().map(<[u8]>::len).sum::<usize>() <= MAX_LINE;
                    cells().for_each(|cell| text.extend(if fits || cell.len() <= LONGEST_TEXT { cell } else { b"," }));
                    end_row(&mut text);
                }
                return Ok(text);
            }
            let group = self.file.get_row_group(self.next_group)?;
            self.readers =
                self.columns.iter().map(|&(index, _)| group.get_column_reader(index)).collect::<Result<_>>()?;
            self.next_group += 1;
        }
    }
}

impl Read for Rows {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.text.position() == self.text.get_ref().len() as u64 {
            self.text = Cursor::new(guarded(|| self.next_rows())?);
        }
        self.text.read(buffer)
    }
}

/// Replaces the comma after the last cell.
fn end_row(text: &mut Vec<u8>) {
    text.pop();
    text.push(b'\n');
}

/// The next cells of one column, each with a comma after it.
struct Cells {
    text: Vec<u8>,
    /// Where each starts, and where the last ends.
    starts: Vec<usize>,
}

impl Cells {
    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    fn decode(reader: &mut ColumnReader, column: &ColumnDescriptor) -> Result<Self> {
        let meaning = Meaning::of(column);
        let bytes = |bytes: &[u8], out: &mut Vec<u8>| match meaning {
            Meaning::Decimal(_) if (1..=16).contains(&bytes.len()) => {
                let sign = i128::from(bytes[0].cast_signed());
                meaning.write(bytes[1..].iter().fold(sign, |number, &byte| number << 8 | i128::from(byte)), out)
            }
            _ => {
                write_text(bytes, out);
                Ok(())
            }
        };
        let is_unsigned = meaning == Meaning::Unsigned;
        match reader {
            ColumnReader::BoolColumnReader(it) => Self::of(it, column, |value, out| write!(out, "{value}")),
            ColumnReader::FloatColumnReader(it) => Self::of(it, column, |value, out| write!(out, "{value}")),
            ColumnReader::DoubleColumnReader(it) => Self::of(it, column, |value, out| write!(out, "{value}")),
            ColumnReader::Int32ColumnReader(it) => Self::of(it, column, |&value, out| {
                meaning.write(if is_unsigned { value.cast_unsigned().into() } else { value.into() }, out)
            }),
            ColumnReader::Int64ColumnReader(it) => Self::of(it, column, |&value, out| {
                meaning.write(if is_unsigned { value.cast_unsigned().into() } else { value.into() }, out)
            }),
            ColumnReader::Int96ColumnReader(it) => {
                Self::of(it, column, |value, out| Meaning::Moment(1).write(value.to_nanos().into(), out))
            }
            ColumnReader::ByteArrayColumnReader(it) => Self::of(it, column, |value, out| bytes(value.data(), out)),
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                Self::of(it, column, |value, out| bytes(value.data(), out))
            }
        }
    }

    fn of<T: DataType>(
        reader: &mut ColumnReaderImpl<T>,
        column: &ColumnDescriptor,
        write: impl Fn(&T::T, &mut Vec<u8>) -> io::Result<()>,
    ) -> Result<Self> {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        let (rows, ..) = reader.read_records(BATCH, Some(&mut levels), None, &mut values)?;
        let (mut cells, mut values) = (Self { text: Vec::new(), starts: vec![0] }, values.iter());
        for row in 0..rows {
            // A lower level stands for a null, which has no value.
            if levels.get(row).is_none_or(|&level| level == column.max_def_level())
                && let Some(value) = values.next()
            {
                write(value, &mut cells.text)?;
            }
            cells.text.push(b',');
            cells.starts.push(cells.text.len());
        }
        Ok(cells)
    }
}

/// What an integer stands for.
#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Signed,
    Unsigned,
    /// With this many digits after the point.
    Decimal(i32),
    /// Days since 1970.
    Date,
    /// Since 1970, and since midnight, in units of this many nanoseconds.
    Moment(i128),
    TimeOfDay(i128),
}

impl Meaning {
    fn of(column: &ColumnDescriptor) -> Self {
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(time)), _) => Self::Moment(nanos_in(&time.unit)),
            (Some(LogicalType::Time(time)), _) => Self::TimeOfDay(nanos_in(&time.unit)),
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Moment(nanos_in(&TimeUnit::MILLIS)),
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Moment(nanos_in(&TimeUnit::MICROS)),
            (_, ConvertedType::DATE) => Self::Date,
            (_, ConvertedType::DECIMAL) => Self::Decimal(column.type_scale()),
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            _ => Self::Signed,
        }
    }

    /// A time that no calendar holds becomes an empty cell.
    fn write(self, number: i128, out: &mut Vec<u8>) -> io::Result<()> {
        let moment = |unit: i128| Some(DateTime::from_timestamp_nanos((number * unit).try_into().ok()?).naive_utc());
        let text = match self {
            Self::Signed | Self::Unsigned | Self::Decimal(0) => {
                return out.write_all(itoa::Buffer::new().format(number).as_bytes());
            }
            Self::Decimal(scale) => return write!(out, "{number}e-{scale}"),
            Self::Date => moment(i128::from(86_400 * SECOND)).map(|it| it.date().to_string()),
            Self::Moment(unit) => moment(unit).map(|it| it.to_string()),
            Self::TimeOfDay(unit) => moment(unit).map(|it| NaiveTime::to_string(&it.time())),
        };
        out.write_all(text.unwrap_or_default().as_bytes())
    }
}

fn nanos_in(unit: &TimeUnit) -> i128 {
    match unit {
        TimeUnit::MILLIS => 1_000_000,
        TimeUnit::MICROS => 1000,
        TimeUnit::NANOS => 1,
    }
}

/// On one line, and in quotes if need be.
fn write_text(text: &[u8], out: &mut Vec<u8>) {
    if text.len() > MAX_LINE {
        return;
    }
    if !text.iter().any(|byte| matches!(byte, b',' | b'"' | b'#' | b'\n' | b'\r')) {
        return out.extend_from_slice(text);
    }
    out.push(b'"');
    for &byte in text {
        match byte {
            b'"' => out.extend(b"\"\""),
            b'\n' | b'\r' => out.push(b' '),
            _ => out.push(byte),
        }
    }
    out.push(b'"');
}
