//! Bounds what the XML parser does not: it recurses into elements, compares all pairs of attributes, copies namespaces
//! down the tree and expands entities.

use crate::Invalid;

const MAX_DEPTH: usize = 64;
/// On an element and its ancestors together.
const MAX_ATTRIBUTES: usize = 128;

pub(super) fn check(xml: &str) -> Result<(), Invalid> {
    // For each open element, its attributes and its ancestors'.
    let mut open: Vec<usize> = Vec::new();
    let mut rest = xml;
    while let Some((_, markup)) = rest.split_once('<') {
        let skip = |start, end| Some(markup.strip_prefix(start)?.split_once(end).map_or("", |(_, rest)| rest));
        if let Some(after) = skip("!--", "-->").or_else(|| skip("![", "]]>")).or_else(|| skip("?", "?>")) {
            rest = after;
            continue;
        }
        let (tag, own_attributes) = tag(markup);
        let attributes = own_attributes + open.last().unwrap_or(&0);
        rest = &markup[tag.len()..];
        match tag.as_bytes() {
            [b'!', ..] if tag.contains('[') => {
                return Err(Invalid::new("the file defines XML entities or a DTD").hint("remove its `<!DOCTYPE`"));
            }
            [b'/', ..] => _ = open.pop(),
            [b'!', ..] | [.., b'/'] => {}
            _ => open.push(attributes),
        }
        if open.len() > MAX_DEPTH {
            return Err(Invalid::new(format!("the XML nests deeper than the limit of {MAX_DEPTH} elements")));
        }
        if attributes > MAX_ATTRIBUTES {
            return Err(Invalid::new(format!("an element has over the limit of {MAX_ATTRIBUTES} attributes")));
        }
    }
    Ok(())
}

/// The text up to the `>` that is not within a value, and the number of values in it.
fn tag(markup: &str) -> (&str, usize) {
    let (mut quote, mut values) = (None, 0);
    for (at, byte) in markup.bytes().enumerate() {
        match (quote, byte) {
            (None, b'>') => return (&markup[..at], values),
            (None, b'"' | b'\'') => (quote, values) = (Some(byte), values + 1),
            (Some(open), _) if byte == open => quote = None,
            _ => {}
        }
    }
    (markup, values)
}
