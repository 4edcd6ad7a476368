//! From a file's bytes to text.

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::map::{FORMATS, Notes};
use crate::{Invalid, file};

/// The text, with `\n` as its line ends.
pub(super) fn decode(bytes: &[u8], notes: &mut Notes) -> Result<String, Invalid> {
    if let [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] = bytes {
        return Err(Invalid::new("the file is compressed").hint("unpack it, and import one map from it"));
    }
    let encoding = match file::unmarked_utf16(bytes) {
        Some(utf16) => utf16,
        // Files are often saved again as UTF-8 under their old declaration, and hardly ever pass for it by chance.
        None if Encoding::for_bom(bytes).is_some() || str::from_utf8(bytes).is_ok() => UTF_8,
        None => declared_encoding(bytes).unwrap_or_else(|| {
            notes.add("The file is not UTF-8, so its names are read as Windows-1252.");
            WINDOWS_1252
        }),
    };
    let (text, ..) = encoding.decode(bytes);
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\0') {
        return Err(Invalid::new("the file is not text").hint(FORMATS));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// What an XML declaration names, unless that is Unicode.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.trim_ascii_start().strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let encoding = Encoding::for_label_no_replacement(rest.split(['"', '\'']).nth(1)?.as_bytes())?;
    (encoding.output_encoding() != UTF_8).then_some(encoding)
}
