//! Builds the tree from a YAML parser's events, within limits.

use std::collections::{HashMap, HashSet};

use saphyr_parser::{Event, Parser, ScalarStyle, Span, StrInput};

use super::node::{Entry, Node, Value};
use crate::{Invalid, Spot};

const MAX_DEPTH: usize = 32;
const MAX_VALUES: usize = 2_000_000;
/// Anchors and aliases may copy this many bytes, counting [`NODE_WEIGHT`] for each value.
const MAX_COPIED: usize = 128 << 20;
/// About what a value takes in memory, with its key.
const NODE_WEIGHT: usize = 128;

/// Parses `text`, whose spots are recorded as `offset` bytes into source number `source`.
pub(crate) fn load(text: &str, source: u32, offset: usize) -> Result<Node, Invalid> {
    if most_values(text) > MAX_VALUES {
        return Err(Invalid::new(format!("the YAML has more than the limit of {MAX_VALUES} values"))
            .hint("requests belong in a `trace`, and a regular tree is shorter as `tiers`"));
    }
    let mut loader = Loader {
        parser: Parser::new_from_str(text),
        byte_at: text.char_indices().map(|(at, _)| at).chain([text.len()]).map(|at| (at + offset) as u32).collect(),
        source,
        anchors: HashMap::new(),
        copied: 0,
    };
    let mut root = None;
    loop {
        match loader.next()? {
            (Event::StreamEnd, spot) => return Ok(root.unwrap_or(Node { value: Value::Null, spot })),
            (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd | Event::Nothing, _) => {}
            (_, spot) if root.is_some() => {
                return Err(Invalid::new("a second YAML document begins here").at(spot).hint("keep one per file"));
            }
            (event, spot) => root = Some(loader.node(event, spot, 0)?),
        }
    }
}

/// Counts the punctuation that can begin or part values. To count the values themselves would be too late, since the
/// parser holds all the tokens within a bracket before it yields the first.
fn most_values(text: &str) -> usize {
    let halves = text.as_bytes().windows(2).map(|pair| match pair {
        [b',' | b':' | b'[' | b'{' | b'?' | b'&' | b'*' | b'!' | b'#', _] => 2,
        [b'-', b' ' | b'\t' | b'\n'] | [b'\n', b'.' | b'%'] => 2,
        [b'"' | b'\'', _] => 1,
        _ => 0,
    });
    halves.sum::<usize>() / 2
}

struct Loader<'a> {
    parser: Parser<'a, StrInput<'a>>,
    /// The parser counts characters; spots count bytes.
    byte_at: Vec<u32>,
    source: u32,
    anchors: HashMap<usize, Node>,
    copied: usize,
}

impl<'a> Loader<'a> {
    fn spot(&self, span: Span) -> Spot {
        let byte = |index: usize| self.byte_at[index.min(self.byte_at.len() - 1)];
        let start = byte(span.start.index());
        Spot { source: self.source, start, len: byte(span.end.index()).saturating_sub(start) }
    }

    fn next(&mut self) -> Result<(Event<'a>, Spot), Invalid> {
        match self.parser.next_event() {
            Some(Ok((event, span))) => Ok((event, self.spot(span))),
            Some(Err(error)) => Err(Invalid::new(format!("this is not valid YAML: {}", error.info()))
                .at(self.spot(Span::empty(*error.marker())))
                .hint("check the indentation (spaces, not tabs), brackets and quotes up to here")),
            None => Err(Invalid::new("the YAML ends too early")),
        }
    }

    fn node(&mut self, event: Event<'a>, spot: Spot, depth: usize) -> Result<Node, Invalid> {
        if depth > MAX_DEPTH {
            return Err(too_deep().at(spot));
        }
        let (value, anchor) = match event {
            Event::Scalar(text, ScalarStyle::Plain, anchor, _) if is_null(&text) => (Value::Null, anchor),
            Event::Scalar(text, ..) if text.contains('\u{fffd}') => {
                return Err(Invalid::new("this text is not UTF-8").at(spot).hint("save the file as UTF-8"));
            }
            Event::Scalar(text, _, anchor, _) => (Value::Text(text.into_owned()), anchor),
            Event::SequenceStart(anchor, _) => (self.list(depth)?, anchor),
            Event::MappingStart(anchor, _) => (self.map(depth)?, anchor),
            Event::Alias(anchor) => {
                let node = self.anchors.get(&anchor).ok_or_else(|| Invalid::new("an alias holds itself").at(spot))?;
                return copy(node, depth, &mut self.copied).map_err(|error| error.at(spot));
            }
            _ => return Err(Invalid::new("a value is missing here").at(spot)),
        };
        let node = Node { value, spot };
        if anchor != 0 {
            self.anchors.insert(anchor, copy(&node, depth, &mut self.copied).map_err(|error| error.at(spot))?);
        }
        Ok(node)
    }

    fn list(&mut self, depth: usize) -> Result<Value, Invalid> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => break,
                (event, spot) => items.push(self.node(event, spot, depth + 1)?),
            }
        }
        items.shrink_to_fit();
        Ok(Value::List(items))
    }

    fn map(&mut self, depth: usize) -> Result<Value, Invalid> {
        let (mut entries, mut merged, mut keys) = (Vec::new(), Vec::new(), HashSet::new());
        loop {
            let (key, key_spot) = match self.next()? {
                (Event::MappingEnd, _) => break,
                (Event::Scalar(key, ..), spot) => (key.into_owned(), spot),
                (_, spot) => {
                    let hint = r#"if this is a value that begins with a brace, quote it, as in `"{{listen}}"`"#;
                    return Err(Invalid::new("a key must be plain text").at(spot).hint(hint));
                }
            };
            if !keys.insert(key.clone()) {
                return Err(Invalid::new(format!("duplicate key `{key}`")).at(key_spot).hint("keep one of the two"));
            }
            let (event, spot) = self.next()?;
            let node = self.node(event, spot, depth + 1)?;
            if key == "<<" {
                merge(node, &mut merged)?;
            } else {
                entries.push(Entry { key, key_spot, node });
            }
        }
        entries.extend(merged.into_iter().filter(|entry| keys.insert(entry.key.clone())));
        entries.shrink_to_fit();
        Ok(Value::Map(entries))
    }
}

pub(super) fn is_null(plain: &str) -> bool {
    matches!(plain, "" | "~" | "null" | "Null" | "NULL")
}

fn too_deep() -> Invalid {
    Invalid::new(format!("values are nested deeper than the limit of {MAX_DEPTH}"))
}

fn merge(node: Node, into: &mut Vec<Entry>) -> Result<(), Invalid> {
    match node.value {
        Value::Map(entries) => into.extend(entries),
        Value::List(maps) => maps.into_iter().try_for_each(|map| merge(map, into))?,
        _ => return Err(Invalid::new("`<<` merges mappings only").at(node.spot)),
    }
    Ok(())
}

fn copy(node: &Node, depth: usize, copied: &mut usize) -> Result<Node, Invalid> {
    charge(node, depth, copied).map(|()| node.clone())
}

fn charge(node: &Node, depth: usize, copied: &mut usize) -> Result<(), Invalid> {
    *copied += NODE_WEIGHT + node.text().map_or(0, str::len);
    match &node.value {
        _ if depth > MAX_DEPTH => Err(too_deep()),
        _ if *copied > MAX_COPIED => {
            Err(Invalid::new(format!("aliases expand to more than the limit of {} MiB", MAX_COPIED >> 20)))
        }
        Value::List(items) => items.iter().try_for_each(|item| charge(item, depth + 1, copied)),
        Value::Map(entries) => entries.iter().try_for_each(|entry| {
            *copied += entry.key.len();
            charge(&entry.node, depth + 1, copied)
        }),
        Value::Null | Value::Text(_) => Ok(()),
    }
}
