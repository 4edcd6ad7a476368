//! A trace as `trace convert` writes it in Parquet: its requests in order, with their sizes and starts settled.
//!
//! Any program can read such a file, and [`parquet`](super::parquet) can too. But a mark in its footer lets
//! [`Converted`] take the values as they are, with nothing to parse, guess or settle.

mod read;
mod texts;
mod write;

pub(super) use self::read::Converted;
pub(crate) use self::write::write;

const SCHEMA: &str = "message trace {
    required int64 time (TIMESTAMP(NANOS, true));
    required binary id (STRING);
    required int64 size;
    required binary client (STRING);
    required binary node (STRING);
    required binary location (STRING);
    required int32 status;
    required int64 range;
    required int64 object_size;
    required binary cache_status (STRING);
    required boolean cacheable;
}";

/// The indices of the columns of texts, each of which is all in its dictionary.
const TEXTS: [usize; 5] = [1, 3, 4, 5, 9];

/// The keys in the footer: a hash of all requests, and how many documents' sizes are only lower bounds.
const DIGEST: &str = "cachetree.digest";
const SIZES_AT_LEAST: &str = "cachetree.sizes_at_least";
