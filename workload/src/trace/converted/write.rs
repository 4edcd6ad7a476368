//! Writes a trace as Parquet.

use std::io::{self, Write};
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DataType, Int32Type, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use super::{DIGEST, SCHEMA, SIZES_AT_LEAST};
use crate::Wanted;
use crate::trace::{Place, Record, Trace};

/// A group ends with the batch that takes it past either limit. The second keeps its dictionaries within what a page holds.
const ROWS_IN_A_GROUP: usize = 1 << 20;
const TEXT_IN_A_GROUP: usize = 256 << 20;

/// `trace` must have been read with [`Grouping::Verbatim`](crate::trace::Grouping).
pub(crate) fn write(trace: &Trace, out: &mut dyn Write) -> io::Result<()> {
    let footer = [(DIGEST, trace.digest()), (SIZES_AT_LEAST, trace.reading.sizes_at_least)];
    let properties = WriterProperties::builder()
        .set_key_value_metadata(Some(footer.map(|(key, value)| KeyValue::new(key.into(), value.to_string())).into()))
        .set_compression(Compression::LZ4_RAW)
        .set_dictionary_page_size_limit(4 * TEXT_IN_A_GROUP)
        .set_column_dictionary_page_size_limit("size".into(), 1 << 20)
        .set_column_dictionary_enabled("time".into(), false)
        .set_column_encoding("time".into(), Encoding::DELTA_BINARY_PACKED);
    let schema = Arc::new(parse_message_type(SCHEMA)?);
    // The writer wants a sink that can change threads, so each group passes through memory.
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::new(properties.build()))?;
    let (mut batches, mut rows, mut text_bytes) = (trace.spool.batches(), Vec::new(), 0);
    loop {
        let batch = batches.read().map_err(io::Error::other)?;
        rows.extend_from_slice(batch.unwrap_or_default());
        text_bytes += batch.into_iter().flatten().map(|row| trace.names.get(row.document).len()).sum::<usize>();
        if rows.len() >= ROWS_IN_A_GROUP || text_bytes >= TEXT_IN_A_GROUP || (batch.is_none() && !rows.is_empty()) {
            write_group(trace, &rows, file.next_row_group()?)?;
            rows.clear();
            text_bytes = 0;
            file.flush()?;
            out.write_all(&std::mem::take(file.inner_mut()))?;
        }
        if batch.is_none() {
            return out.write_all(&file.into_inner()?);
        }
    }
}

type Group<'a> = SerializedRowGroupWriter<'a, Vec<u8>>;

fn write_group(trace: &Trace, rows: &[Record], mut group: Group<'_>) -> Result<()> {
    write_column::<Int64Type>(&mut group, rows, |row| row.time)?;
    write_column::<ByteArrayType>(&mut group, rows, |row| text(&trace.names.get(row.document)))?;
    write_column::<Int64Type>(&mut group, rows, |row| row.size.cast_signed())?;
    for part in 0..3 {
        write_column::<ByteArrayType>(&mut group, rows, |row| {
            let Place::Label(label) = row.place.get() else { return text(b"") };
            text(trace.labels.get(label).splitn(3, |&byte| byte == 0).nth(part).unwrap_or_default())
        })?;
    }
    write_column::<Int32Type>(&mut group, rows, |row| match (row.marks.status(), row.wanted()) {
        (0, Wanted::Range { .. }) => 206,
        (0, _) => 200,
        (status, _) => status.into(),
    })?;
    write_column::<Int64Type>(&mut group, rows, |row| match row.wanted() {
        Wanted::Range { start, .. } => start.cast_signed(),
        _ => 0,
    })?;
    write_column::<Int64Type>(&mut group, rows, |row| row.document_size().cast_signed())?;
    write_column::<ByteArrayType>(&mut group, rows, |row| {
        Bytes::from(row.marks.outcome().map_or("", |outcome| outcome.name())).into()
    })?;
    write_column::<BoolType>(&mut group, rows, |row| row.marks.is_cacheable())?;
    group.close().map(drop)
}

fn write_column<T: DataType>(group: &mut Group<'_>, rows: &[Record], value: impl Fn(&Record) -> T::T) -> Result<()> {
    let mut column = group.next_column()?.ok_or_else(|| ParquetError::General("the schema lacks a column".into()))?;
    for rows in rows.chunks(4096) {
        column.typed::<T>().write_batch(&rows.iter().map(&value).collect::<Vec<_>>(), None, None)?;
    }
    column.close()
}

/// Parquet's strings are UTF-8, so other bytes are written as in a URL.
fn text(logged: &[u8]) -> ByteArray {
    let mut text = Vec::with_capacity(logged.len());
    for chunk in logged.utf8_chunks() {
        text.extend(chunk.valid().as_bytes());
        chunk.invalid().iter().for_each(|byte| text.extend(format!("%{byte:02X}").bytes()));
    }
    text.into()
}
