//! A file's words, made safe to print.

use crate::printable;

/// In bytes. It leaves room for a suffix within the limit on names.
const LONGEST_WORDS: usize = 100;

/// `text` on one short line, with nothing in it that YAML or a terminal would obey.
pub(super) fn one_line(text: &str) -> String {
    let is_gap = |c: char| c.is_whitespace() || c.is_control() || matches!(c, '\u{feff}' | '\u{fffe}' | '\u{ffff}');
    let words: Vec<&str> = text.split(is_gap).filter(|word| !word.is_empty()).take(LONGEST_WORDS).collect();
    // A scenario with a replacement character is refused as not UTF-8.
    let line = printable(&words.join(" ")).replace(char::REPLACEMENT_CHARACTER, "?");
    line[..line.floor_char_boundary(LONGEST_WORDS)].trim_end().to_owned()
}
