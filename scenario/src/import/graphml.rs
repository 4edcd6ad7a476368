//! GraphML, with the attributes of the Internet Topology Zoo and their usual synonyms.

use std::collections::HashMap;

use roxmltree::Node as Element;

use super::attributes::{Attributes, Doubts, simplify};
use super::map::{Edge, FORMATS, Map, Notes, on_line};
use super::xml::{content, is, required};
use crate::Invalid;

/// The `key` elements, which name the attributes.
#[derive(Default)]
struct Keys<'a> {
    /// By id.
    names: HashMap<&'a str, String>,
    /// By the kind of element, or `all`, and the name.
    defaults: HashMap<(&'a str, String), &'a str>,
}

/// One node's or edge's attributes.
struct Data<'a> {
    keys: &'a Keys<'a>,
    kind: &'a str,
    values: HashMap<&'a str, &'a str>,
}

/// `blank_lines` come before the XML in its file.
pub(super) fn read(root: Element<'_, '_>, blank_lines: usize, notes: &mut Notes) -> Result<Map, Invalid> {
    let mut graphs = root.children().filter(|it| is(it, "graph"));
    let graph = graphs.next().filter(|_| is(&root, "graphml"));
    let graph = graph.ok_or_else(|| Invalid::new("this XML holds no GraphML graph").hint(FORMATS))?;
    if graphs.next().is_some() {
        notes.add("Only the first of the file's graphs is read.");
    }
    let locate = |element: Element<'_, '_>, error| {
        on_line(blank_lines + element.document().text_pos_at(element.range().start).row as usize, error)
    };

    let keys = Keys::of(root);
    let (mut map, mut doubts) = (Map::default(), Doubts::default());
    for element in graph.descendants().filter(|it| is(it, "node")) {
        let node = required(element, "id").and_then(|id| keys.attributes(element).node(id));
        node.and_then(|node| map.add(node)).map_err(|error| locate(element, error))?;
    }
    let directed = graph.attribute("edgedefault") == Some("directed");
    for element in graph.descendants().filter(|it| is(it, "edge")) {
        let end = |name| map.end(name, required(element, name)?);
        let edge =
            end("source").and_then(|source| keys.attributes(element).edge([source, end("target")?], &mut doubts));
        let edge = edge.map_err(|error| locate(element, error))?;
        map.edges.push(Edge { directed: element.attribute("directed").map_or(directed, |it| it == "true"), ..edge });
    }
    if graph.descendants().any(|it| is(&it, "hyperedge")) {
        notes.add("Hyperedges are dropped.");
    }
    doubts.note(notes);
    Ok(map)
}

impl<'a> Keys<'a> {
    fn of(root: Element<'a, '_>) -> Self {
        let mut keys = Self::default();
        for key in root.children().filter(|it| is(it, "key")) {
            let Some(id) = key.attribute("id") else { continue };
            let name = match key.attribute("yfiles.type") {
                Some("nodegraphics") => "name",
                Some("edgegraphics") => "label",
                _ => key.attribute("attr.name").unwrap_or(id),
            };
            let name = simplify(name);
            if let Some(default) = key.children().find(|it| is(it, "default")).and_then(content) {
                keys.defaults.insert((key.attribute("for").unwrap_or("all"), name.clone()), default);
            }
            keys.names.insert(id, name);
        }
        keys
    }

    fn attributes(&'a self, element: Element<'a, '_>) -> Data<'a> {
        let value = |data: Element<'a, '_>| {
            let key = data.attribute("key")?;
            Some((self.names.get(key).map_or(key, String::as_str), content(data)?))
        };
        let values = element.children().filter(|it| is(it, "data")).filter_map(value).collect();
        Data { keys: self, kind: element.tag_name().name(), values }
    }
}

impl Attributes for Data<'_> {
    fn get(&self, names: &[&str]) -> Option<&str> {
        let default = |name: &&str| {
            [self.kind, "all"].iter().find_map(|&kind| self.keys.defaults.get(&(kind, (*name).to_owned())))
        };
        let own = names.iter().find_map(|name| self.values.get(name));
        own.or_else(|| names.iter().find_map(default)).copied()
    }
}
