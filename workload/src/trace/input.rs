//! Opens a file as plain bytes, whatever its compression and encoding.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::decompress::decompress;
use super::formats::oracle_general;

/// Enough to tell encodings and binary formats apart.
const HEAD_BYTES: u64 = 4096;

/// What cannot be read: a mark, its offset, and what to do.
const FOREIGN: [(&[u8], usize, &str); 5] = [
    (b"PK\x03\x04", 0, "a zip archive or a workbook: unpack it, or save it as CSV"),
    (b"ustar\0", 257, "a tar archive: unpack it"),
    (b"ustar  \0", 257, "a tar archive: unpack it"),
    (b"PAR1\x15", 0, "a Parquet file: export it as CSV"),
    (b"\xff\xfe\0\0", 0, "in UTF-32: save it as UTF-8"),
];

pub(super) type Bytes = Box<dyn Read>;

pub(super) enum Input {
    /// In UTF-8, or in some encoding that agrees with it on ASCII.
    Text(Bytes),
    OracleGeneral(Bytes),
}

pub(super) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// `is_cut` is set once compressed data is found to end early. What came before that is still delivered.
pub(super) fn open(path: &Path, format: Option<&str>, is_cut: &Rc<Cell<bool>>) -> io::Result<Input> {
    if path.is_dir() && !is_stdin(path) {
        return Err(io::Error::other("it is a folder: name its files, or give a glob"));
    }
    let raw: Bytes = if is_stdin(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let (head, raw) = peek(raw)?;
    let (head, bytes) = peek(decompress(&head, raw, is_cut)?)?;
    if format.map_or_else(|| oracle_general::recognises(&head), |format| format == oracle_general::NAME) {
        return Ok(Input::OracleGeneral(bytes));
    }
    if let Some((.., kind)) = FOREIGN.iter().find(|(mark, at, _)| head.get(*at..at + mark.len()) == Some(mark)) {
        return Err(io::Error::other(format!("it is {kind}")));
    }
    Ok(Input::Text(match utf16(&head) {
        Some(encoding) => {
            Box::new(encoding_rs_io::DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(bytes))
        }
        None => bytes,
    }))
}

/// The first bytes, and a reader that still has them.
fn peek(mut bytes: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut head = Vec::new();
    bytes.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(bytes))))
}

fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}
