//! Opens a file as plain bytes, whatever its compression and encoding.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::Path;
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::formats::oracle_general;

/// Compressed input may grow to `FREE_BYTES`, and beyond that to `MAX_RATIO` times its size. Logs reach about 20.
const FREE_BYTES: u64 = 64 << 20;
const MAX_RATIO: u64 = 500;
/// Enough to tell encodings and binary formats apart.
const HEAD_BYTES: u64 = 4096;

/// What cannot be read: a mark, its offset, and what to do.
const FOREIGN: [(&[u8], usize, &str); 7] = [
    (b"PK\x03\x04", 0, "a zip archive or a workbook: unpack it, or save it as CSV"),
    (b"1AY&SY", 4, "compressed with bzip2: pipe it through `bzcat`, and name `-` as the trace"),
    (b"\xfd7zXZ\0", 0, "compressed with xz: pipe it through `xzcat`, and name `-` as the trace"),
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
    let (head, bytes) = peek(decompress(raw, is_cut)?)?;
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

fn decompress(raw: Bytes, is_cut: &Rc<Cell<bool>>) -> io::Result<Bytes> {
    let (head, raw) = peek(raw)?;
    let taken = Rc::new(Cell::new(0));
    let counted = |inner| Counted { inner, taken: Rc::clone(&taken) };
    let decoder: Bytes = match head[..] {
        [0x1f, 0x8b, 8, ..] => Box::new(flate2::read::MultiGzDecoder::new(counted(raw))),
        // The second form is a skippable frame, with which pzstd starts.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Box::new(zstd::Decoder::new(counted(raw))?)
        }
        _ => return Ok(raw),
    };
    Ok(Box::new(Expanding { decoder, taken, given: 0, is_cut: Rc::clone(is_cut) }))
}

struct Counted {
    inner: Bytes,
    taken: Rc<Cell<u64>>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|&read| self.taken.update(|taken| taken + read as u64))
    }
}

/// A decoder that refuses decompression bombs.
struct Expanding {
    decoder: Bytes,
    taken: Rc<Cell<u64>>,
    given: u64,
    is_cut: Rc<Cell<bool>>,
}

impl Read for Expanding {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = match self.decoder.read(buffer) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                self.is_cut.set(true);
                0
            }
            other => other?,
        };
        self.given += read as u64;
        if self.given > FREE_BYTES.max(self.taken.get().saturating_mul(MAX_RATIO)) {
            return Err(io::Error::other(format!(
                "it expands beyond the limit of {MAX_RATIO} times its size: if you trust it, decompress it first"
            )));
        }
        Ok(read)
    }
}
