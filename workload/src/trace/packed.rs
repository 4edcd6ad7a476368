//! Packs a batch of records into few bytes.
//!
//! A batch starts with the high bytes that each field has in all its records, and the number of the others. Only those
//! follow for each record. A field that is the same throughout the batch, as most are in most traces, takes no room.

use super::record::{Marks, PlaceCode, Record};

const FIELDS: usize = 9;
type Values = [u64; FIELDS];

/// A record is written and read in a window of this size whatever its length, so this many bytes must follow the last.
pub(super) const PADDING: usize = size_of::<Values>();

#[inline]
fn values_of(record: &Record) -> Values {
    let Record { time, size, rest, document, place, marks, conditions, took_us, file } = *record;
    [time as u64, size, rest, document.into(), place.0.into(), marks.0, conditions, took_us.into(), file.into()]
}

#[inline]
fn record_of([time, size, rest, document, place, marks, conditions, took_us, file]: Values) -> Record {
    let (time, document, took_us, file) = (time as i64, document as u32, took_us as u32, file as u32);
    let (place, marks) = (PlaceCode(place as u32), Marks(marks));
    Record { time, size, rest, document, place, marks, conditions, took_us, file }
}

/// Where the fields lie in each record of a batch.
struct Shape {
    offsets: [usize; FIELDS],
    masks: Values,
    length: usize,
}

impl Shape {
    #[inline]
    fn of(widths: [u8; FIELDS]) -> Self {
        let (widths, mut length) = (widths.map(|width| usize::from(width.min(8))), 0);
        let offsets = widths.map(|width| {
            length += width;
            length - width
        });
        Self { offsets, masks: widths.map(|width| !u64::MAX.unbounded_shl(8 * width as u32)), length }
    }
}

/// Appends one to 65,535 records to `out`.
pub(super) fn pack(records: &[Record], out: &mut Vec<u8>) {
    let first = values_of(&records[0]);
    let add_varied = |varied: Values, values: Values| std::array::from_fn(|it| varied[it] | (values[it] ^ first[it]));
    let varied = records.iter().map(values_of).fold([0; FIELDS], add_varied);
    let widths = varied.map(|varied| (u64::BITS - varied.leading_zeros()).div_ceil(8) as u8);
    let Shape { offsets, masks, length } = Shape::of(widths);
    out.extend((records.len() as u16).to_le_bytes());
    out.extend(widths);
    first.into_iter().zip(masks).for_each(|(value, mask)| out.extend((value & !mask).to_le_bytes()));
    let (start, end) = (out.len(), out.len() + records.len() * length);
    out.resize(end + PADDING, 0);
    for (index, record) in records.iter().enumerate() {
        let window = &mut out[start + index * length..][..PADDING];
        // Each field overwrites what the one before it has written beyond its own width.
        for (offset, value) in offsets.into_iter().zip(values_of(record)) {
            window[offset..][..8].copy_from_slice(&value.to_le_bytes());
        }
    }
    out.truncate(end);
}

/// Replaces `records` by the batch that `bytes` starts with, and returns the bytes after it.
pub(super) fn unpack<'a>(bytes: &'a [u8], records: &mut Vec<Record>) -> &'a [u8] {
    let count = usize::from(u16::from_le_bytes([bytes[0], bytes[1]]));
    let Shape { offsets, masks, length } = Shape::of(std::array::from_fn(|field| bytes[2 + field]));
    let (shared, packed) = bytes[2 + FIELDS..].split_at(size_of::<Values>());
    let shared: Values = std::array::from_fn(|field| word(shared, 8 * field));
    records.clear();
    records.extend((0..count).map(|index| {
        let window = &packed[index * length..][..PADDING];
        record_of(std::array::from_fn(|field| shared[field] | (word(window, offsets[field]) & masks[field])))
    }));
    &packed[count * length..]
}

#[inline]
fn word(bytes: &[u8], offset: usize) -> u64 {
    u64::from_le_bytes(*bytes[offset..].first_chunk().expect("padding follows the last batch"))
}
