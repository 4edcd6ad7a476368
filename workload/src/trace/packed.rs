//! Packs a batch of records into few bytes.
//!
//! A record is taken as lanes of 32 bits. A batch starts with the high bytes that each lane has in all its records, and
//! the number of the others. Only those follow, lane by lane. So a field that is the same throughout the batch, as most
//! are in most traces, takes neither room nor time.

use super::record::Record;

const LANES: usize = size_of::<Record>() / size_of::<u32>();
type Lanes = [u32; LANES];

/// Appends one to 65,535 records to `out`.
pub(super) fn pack(records: &[Record], out: &mut Vec<u8>) {
    let rows: &[Lanes] = bytemuck::cast_slice(records);
    let add_varied =
        |varied: Lanes, row: &Lanes| std::array::from_fn(|lane| varied[lane] | (row[lane] ^ rows[0][lane]));
    let varied = rows.iter().fold([0; LANES], add_varied);
    let widths = varied.map(|varied| (u32::BITS - varied.leading_zeros()).div_ceil(8) as u8);
    let shared: Lanes = std::array::from_fn(|lane| rows[0][lane] & u32::MAX.unbounded_shl(8 * u32::from(widths[lane])));
    out.extend((rows.len() as u16).to_le_bytes());
    out.extend(widths);
    out.extend(bytemuck::bytes_of(&shared));
    for (lane, width) in widths.into_iter().enumerate().filter(|&(_, width)| width > 0) {
        let start = out.len();
        out.resize(start + rows.len() * usize::from(width), 0);
        let write = [write_lane::<1>, write_lane::<2>, write_lane::<3>, write_lane::<4>][usize::from(width) - 1];
        write(rows, lane, &mut out[start..]);
    }
}

fn write_lane<const WIDTH: usize>(rows: &[Lanes], lane: usize, out: &mut [u8]) {
    for (row, bytes) in rows.iter().zip(out.as_chunks_mut::<WIDTH>().0) {
        bytes.copy_from_slice(&row[lane].to_le_bytes()[..WIDTH]);
    }
}

/// Replaces `records` by the batch that `bytes` starts with, and returns the bytes after it.
pub(super) fn unpack<'a>(bytes: &'a [u8], records: &mut Vec<Record>) -> &'a [u8] {
    let (count, bytes) = bytes.split_at(size_of::<u16>());
    let (widths, bytes) = bytes.split_at(LANES);
    let (shared, mut bytes) = bytes.split_at(size_of::<Record>());
    records.clear();
    records.resize(u16::from_le_bytes([count[0], count[1]]).into(), bytemuck::pod_read_unaligned(shared));
    let rows: &mut [Lanes] = bytemuck::cast_slice_mut(records);
    for (lane, &width) in widths.iter().enumerate().filter(|&(_, &width)| width > 0) {
        let read = [read_lane::<1>, read_lane::<2>, read_lane::<3>, read_lane::<4>][usize::from(width) - 1];
        read(rows, lane, bytes);
        bytes = &bytes[rows.len() * usize::from(width)..];
    }
    bytes
}

fn read_lane<const WIDTH: usize>(rows: &mut [Lanes], lane: usize, bytes: &[u8]) {
    for (row, bytes) in rows.iter_mut().zip(bytes.as_chunks::<WIDTH>().0) {
        let mut low = [0; size_of::<u32>()];
        low[..WIDTH].copy_from_slice(bytes);
        row[lane] |= u32::from_le_bytes(low);
    }
}
