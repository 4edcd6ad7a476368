//! Packs a batch of records into few bytes.
//!
//! Each field is a column. A batch starts with the high bytes that all values of each column share, and the number of the
//! others. Those follow, column by column. A field that is the same throughout the batch, as most are in most traces,
//! therefore takes no room and no time.

use super::record::{Marks, PlaceCode, Record};

/// A value is written and read as eight bytes whatever its width, so this many must follow the last batch.
pub(super) const PADDING: usize = 8;

const COLUMNS: usize = 9;
type Values = [u64; COLUMNS];

/// Calls a function for each column, whose index it gets as a constant.
macro_rules! each_column {
    ($function:ident $arguments:tt) => { each_column!($function $arguments 0 1 2 3 4 5 6 7 8) };
    ($function:ident $arguments:tt $($column:literal)+) => { $($function::<$column> $arguments;)+ };
}

#[inline(always)]
fn values_of(record: &Record) -> Values {
    let Record { time, size, rest, document, place, marks, conditions, took_us, file } = *record;
    [time as u64, size, rest, document.into(), place.0.into(), marks.0, conditions, took_us.into(), file.into()]
}

#[inline(always)]
fn record_of([time, size, rest, document, place, marks, conditions, took_us, file]: Values) -> Record {
    let (time, document, took_us, file) = (time as i64, document as u32, took_us as u32, file as u32);
    Record {
        time,
        size,
        rest,
        document,
        place: PlaceCode(place as u32),
        marks: Marks(marks),
        conditions,
        took_us,
        file,
    }
}

/// Appends one to 65,535 records to `out`.
pub(super) fn pack(records: &[Record], out: &mut Vec<u8>) {
    let first = values_of(&records[0]);
    let add_varied = |varied: Values, values: Values| std::array::from_fn(|it| varied[it] | (values[it] ^ first[it]));
    let varied = records.iter().map(values_of).fold([0; COLUMNS], add_varied);
    let widths = varied.map(|varied| (u64::BITS - varied.leading_zeros()).div_ceil(8) as u8);
    out.extend((records.len() as u16).to_le_bytes());
    for (value, width) in first.into_iter().zip(widths) {
        out.extend((value & u64::MAX.unbounded_shl(8 * u32::from(width))).to_le_bytes());
    }
    out.extend(widths);
    each_column!(pack_column(records, &widths, out));
}

fn pack_column<const COLUMN: usize>(records: &[Record], widths: &[u8], out: &mut Vec<u8>) {
    let width = usize::from(widths[COLUMN]);
    if width == 0 {
        return;
    }
    let (start, length) = (out.len(), records.len() * width);
    out.resize(start + length + PADDING, 0);
    let column = &mut out[start..];
    for (index, record) in records.iter().enumerate() {
        column[index * width..][..8].copy_from_slice(&values_of(record)[COLUMN].to_le_bytes());
    }
    out.truncate(start + length);
}

/// Replaces `records` by the batch that `bytes` starts with, and returns the bytes after it.
pub(super) fn unpack<'a>(bytes: &'a [u8], records: &mut Vec<Record>) -> &'a [u8] {
    let (count, bytes) = (u16::from_le_bytes([bytes[0], bytes[1]]), &bytes[2..]);
    let shared: Values = std::array::from_fn(|column| word(&bytes[8 * column..]));
    let (widths, mut rest) = bytes[8 * COLUMNS..].split_at(COLUMNS);
    records.clear();
    records.resize(count.into(), record_of(shared));
    each_column!(unpack_column(&mut rest, &shared, widths, records));
    rest
}

fn unpack_column<const COLUMN: usize>(bytes: &mut &[u8], shared: &Values, widths: &[u8], records: &mut [Record]) {
    let (column, shared, width) = (*bytes, shared[COLUMN], usize::from(widths[COLUMN]));
    if width == 0 {
        return;
    }
    let mask = u64::MAX >> (64 - 8 * width);
    for (index, record) in records.iter_mut().enumerate() {
        let mut values = values_of(record);
        values[COLUMN] = shared | (word(&column[index * width..]) & mask);
        *record = record_of(values);
    }
    *bytes = &column[records.len() * width..];
}

#[inline]
fn word(bytes: &[u8]) -> u64 {
    u64::from_le_bytes(*bytes.first_chunk().expect("padding follows the last batch"))
}
