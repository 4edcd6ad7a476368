//! What the formats in XML share.

use roxmltree::{Document, Node as Element, ParsingOptions};

use super::words::one_line;
use crate::Invalid;

/// No more of a value is of use, and a key's default is read again for every element.
const LONGEST_VALUE: usize = 200;

pub(super) fn parse(xml: &str) -> Result<Document<'_>, Invalid> {
    super::xml_limits::check(xml)?;
    Document::parse_with_options(xml, ParsingOptions { allow_dtd: true, ..ParsingOptions::default() })
        .map_err(|error| Invalid::new(format!("this is not valid XML: {}", one_line(&error.to_string()))))
}

pub(super) fn is(element: &Element<'_, '_>, name: &str) -> bool {
    element.is_element() && element.tag_name().name() == name
}

/// The first text within, which finds a label inside yEd's drawing elements too.
pub(super) fn content<'a>(element: Element<'a, '_>) -> Option<&'a str> {
    let texts = element.descendants().filter(Element::is_text).filter_map(|text| text.text());
    let text = texts.map(str::trim).find(|text| !text.is_empty())?;
    Some(&text[..text.floor_char_boundary(LONGEST_VALUE)])
}

pub(super) fn required<'a>(element: Element<'a, '_>, name: &str) -> Result<&'a str, Invalid> {
    element.attribute(name).ok_or_else(|| Invalid::new(format!("this {} has no `{name}`", element.tag_name().name())))
}
