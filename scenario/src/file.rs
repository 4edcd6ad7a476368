//! What reading a scenario and reading a map have in common.

use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use crate::Invalid;

pub(crate) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The file's bytes. It stops one byte beyond `limit`, which shows that the file is longer.
pub(crate) fn read(path: &Path, limit: usize) -> Result<Vec<u8>, Invalid> {
    let unreadable = |error: io::Error| Invalid::new(format!("cannot read {}: {error}", path.display()));
    let file: Box<dyn Read> =
        if is_stdin(path) { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(path).map_err(unreadable)?) };
    let mut bytes = Vec::new();
    file.take(limit as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

/// UTF-16 without a byte-order mark shows by the zero in its first character.
pub(crate) fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}
