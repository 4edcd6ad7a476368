//! GML, as the Internet Topology Zoo and NetworkX write it: keys and values, and lists in square brackets.

use std::collections::HashMap;

use super::attributes::{Attributes, Doubts, simplify};
use super::map::{Edge, Map, Notes, on_line};
use super::words::one_line;
use crate::Invalid;

/// The values directly within a `graph`, `node` or `edge`.
#[derive(Default)]
struct List {
    /// Where it starts in the file.
    offset: usize,
    values: HashMap<String, String>,
}

impl Attributes for List {
    fn get(&self, names: &[&str]) -> Option<&str> {
        names.iter().find_map(|name| self.values.get(*name).map(String::as_str).filter(|value| !value.is_empty()))
    }
}

impl List {
    fn required(&self, kind: &str, key: &str) -> Result<&str, Invalid> {
        self.get(&[key]).ok_or_else(|| Invalid::new(format!("this {kind} has no `{key}`")))
    }
}

/// Whether `graph [` is among the first keys.
pub(super) fn recognises(text: &str) -> bool {
    let first: Vec<&str> = tokens(text).take(20).map(|(_, token)| token).collect();
    first.windows(2).any(|pair| pair[0].eq_ignore_ascii_case("graph") && pair[1] == "[")
}

pub(super) fn read(text: &str, notes: &mut Notes) -> Result<Map, Invalid> {
    let locate = |offset: usize, error| on_line(text[..offset].matches('\n').count() + 1, error);
    let (mut graph, mut nodes, mut edges) = (List::default(), Vec::<List>::new(), Vec::<List>::new());
    let (mut open, mut tokens) = (Vec::<String>::new(), tokens(text));
    loop {
        let (offset, key) = tokens.next().ok_or_else(|| Invalid::new("this GML ends before its `graph` does"))?;
        if key == "]" {
            if open.pop().is_some_and(|closed| closed == "graph") && open.is_empty() {
                break;
            }
            continue;
        }
        let value = tokens.next().filter(|&(_, value)| value != "]" && key.starts_with(char::is_alphabetic));
        let Some((_, value)) = value else {
            return Err(locate(offset, Invalid::new(format!("`{}` is not a key with a value", one_line(key)))));
        };
        let key = simplify(key);
        let within = match &open[..] {
            [outer] if outer == "graph" => "graph",
            [outer, kind] if outer == "graph" && kind != "graph" => kind.as_str(),
            _ => "",
        };
        let list = match (within, key.as_str(), value) {
            ("graph", "node", "[") => {
                nodes.push(List { offset, ..List::default() });
                None
            }
            ("graph", "edge", "[") => {
                edges.push(List { offset, ..List::default() });
                None
            }
            ("graph", ..) => Some(&mut graph),
            ("node", ..) => nodes.last_mut(),
            ("edge", ..) => edges.last_mut(),
            _ => None,
        };
        if value == "[" {
            open.push(key);
        } else if let Some(list) = list {
            list.values.entry(key).or_insert_with(|| unescape(value.trim_matches('"').trim()));
        }
    }
    if tokens.any(|(_, token)| token == "graph") {
        notes.add("Only the first of the file's graphs is read.");
    }
    let (mut map, mut doubts) = (Map::default(), Doubts::default());
    for list in &nodes {
        let node = list.required("node", "id").and_then(|id| list.node(id));
        node.and_then(|node| map.add(node)).map_err(|error| locate(list.offset, error))?;
    }
    for list in &edges {
        let end = |name| map.end(name, list.required("edge", name)?);
        let edge = end("source").and_then(|source| list.edge([source, end("target")?], &mut doubts));
        let directed = graph.get(&["directed"]) == Some("1");
        map.edges.push(Edge { directed, ..edge.map_err(|error| locate(list.offset, error))? });
    }
    doubts.note(notes);
    Ok(map)
}

/// Each word, bracket and quoted string, with its offset.
fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').map_or("", |(_, next)| next).trim_start();
        }
        let length = match rest.chars().next()? {
            '[' | ']' => Some(1),
            '"' => rest[1..].find('"').map(|at| at + 2),
            _ => rest.find(|c: char| c.is_whitespace() || "[]\"".contains(c)),
        };
        let (offset, (token, after)) = (text.len() - rest.len(), rest.split_at(length.unwrap_or(rest.len())));
        rest = after;
        Some((offset, token))
    })
}

/// GML writes `"`, `&` and what is not ASCII as HTML does.
fn unescape(text: &str) -> String {
    let mut pieces = text.split('&');
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece.split_once(';').and_then(|(name, rest)| Some((entity(name)?, rest))) {
            Some((character, rest)) => plain.extend(std::iter::once(character).chain(rest.chars())),
            None => plain.extend(std::iter::once('&').chain(piece.chars())),
        }
    }
    plain
}

fn entity(name: &str) -> Option<char> {
    match name {
        "amp" => Some('&'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        "lt" => Some('<'),
        "gt" => Some('>'),
        _ => match name.strip_prefix("#x") {
            Some(hex) => char::from_u32(u32::from_str_radix(hex, 16).ok()?),
            None => char::from_u32(name.strip_prefix('#')?.parse().ok()?),
        },
    }
}
