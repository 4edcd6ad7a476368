//! GraphML, with the attributes of the Internet Topology Zoo and their usual synonyms.

use std::collections::{BTreeSet, HashMap};

use roxmltree::{Document, Node as Element, ParsingOptions};

use super::map::{Edge, FORMATS, Map, Node, Notes, is_bare, on_line, parse_delay};
use super::words::one_line;
use crate::Invalid;
use crate::units::Bandwidth;

/// No more of a value is of use, and a key's default is read again for every element.
const LONGEST_VALUE: usize = 200;

// Names of attributes, in lower case and without punctuation. The first that has a value counts.
const LABEL: &[&str] = &["label", "name"];
const LATITUDE: &[&str] = &["latitude", "lat"];
const LONGITUDE: &[&str] = &["longitude", "lon", "long", "lng"];
const DELAY: &[&str] = &["delayms", "latencyms", "delay", "latency"];
const SPEED: &[&str] = &["bandwidth", "capacity", "speed"];

/// The `key` elements, which name the attributes.
#[derive(Default)]
struct Keys<'a> {
    /// By id.
    names: HashMap<&'a str, String>,
    /// By the kind of element, or `all`, and the name.
    defaults: HashMap<(&'a str, String), &'a str>,
}

/// One node's or edge's attributes.
struct Attributes<'a> {
    keys: &'a Keys<'a>,
    kind: &'a str,
    values: HashMap<&'a str, &'a str>,
}

/// What the edges leave open.
#[derive(Default)]
struct Doubts {
    has_bare_delays: bool,
    speeds: BTreeSet<String>,
}

pub(super) fn read(text: &str, notes: &mut Notes) -> Result<Map, Invalid> {
    // XML allows nothing before its declaration, but a pasted file often has a blank line there.
    let xml = text.trim_start();
    super::xml_limits::check(xml)?;
    let document = Document::parse_with_options(xml, ParsingOptions { allow_dtd: true, ..ParsingOptions::default() })
        .map_err(|error| Invalid::new(format!("this is not valid XML: {}", one_line(&error.to_string()))))?;
    let root = document.root_element();
    let mut graphs = root.children().filter(|it| is(it, "graph"));
    let graph = graphs.next().filter(|_| is(&root, "graphml"));
    let graph = graph.ok_or_else(|| Invalid::new("this XML holds no GraphML graph").hint(FORMATS))?;
    if graphs.next().is_some() {
        notes.add("Only the first of the file's graphs is read.");
    }
    let locate = |element: Element<'_, '_>, error| {
        on_line(text[..text.len() - xml.len() + element.range().start].matches('\n').count() + 1, error)
    };

    let keys = Keys::of(root);
    let (mut map, mut doubts) = (Map::default(), Doubts::default());
    for element in graph.descendants().filter(|it| is(it, "node")) {
        node(element, &keys).and_then(|node| map.add(node)).map_err(|error| locate(element, error))?;
    }
    let directed = graph.attribute("edgedefault") == Some("directed");
    for element in graph.descendants().filter(|it| is(it, "edge")) {
        let edge = edge(element, &keys, &map, &mut doubts).map_err(|error| locate(element, error))?;
        map.edges.push(Edge { directed: element.attribute("directed").map_or(directed, |it| it == "true"), ..edge });
    }
    if graph.descendants().any(|it| is(&it, "hyperedge")) {
        notes.add("Hyperedges are dropped.");
    }
    if doubts.has_bare_delays {
        notes.add("Delays without a unit are taken as milliseconds, one way.");
    }
    notes.list("Speeds that are ignored, as they are not a rate with a unit such as 10Gbit/s", doubts.speeds);
    Ok(map)
}

fn is(element: &Element<'_, '_>, name: &str) -> bool {
    element.is_element() && element.tag_name().name() == name
}

/// The first text within, which finds a label inside yEd's drawing elements too.
fn content<'a>(element: Element<'a, '_>) -> Option<&'a str> {
    let texts = element.descendants().filter(Element::is_text).filter_map(|text| text.text());
    let text = texts.map(str::trim).find(|text| !text.is_empty())?;
    Some(&text[..text.floor_char_boundary(LONGEST_VALUE)])
}

impl<'a> Keys<'a> {
    fn of(root: Element<'a, '_>) -> Self {
        let mut keys = Self::default();
        for key in root.children().filter(|it| is(it, "key")) {
            let Some(id) = key.attribute("id") else { continue };
            let name = match key.attribute("yfiles.type") {
                Some("nodegraphics") => "name",
                _ => key.attribute("attr.name").unwrap_or(id),
            };
            let name = one_line(name).to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
            if let Some(default) = key.children().find(|it| is(it, "default")).and_then(content) {
                keys.defaults.insert((key.attribute("for").unwrap_or("all"), name.clone()), default);
            }
            keys.names.insert(id, name);
        }
        keys
    }

    fn attributes(&'a self, element: Element<'a, '_>) -> Attributes<'a> {
        let value = |data: Element<'a, '_>| {
            let key = data.attribute("key")?;
            Some((self.names.get(key).map_or(key, String::as_str), content(data)?))
        };
        let values = element.children().filter(|it| is(it, "data")).filter_map(value).collect();
        Attributes { keys: self, kind: element.tag_name().name(), values }
    }
}

impl Attributes<'_> {
    fn get(&self, names: &[&str]) -> Option<&str> {
        let default = |name: &&str| {
            [self.kind, "all"].iter().find_map(|&kind| self.keys.defaults.get(&(kind, (*name).to_owned())))
        };
        let own = names.iter().find_map(|name| self.values.get(name));
        own.or_else(|| names.iter().find_map(default)).copied()
    }

    /// As [`Self::get`], on one line. What programs write for a missing number is none.
    fn quantity(&self, names: &[&str]) -> Option<String> {
        self.get(names)
            .map(one_line)
            .filter(|value| !["nan", "none", "null", "n/a"].contains(&value.to_lowercase().as_str()))
    }

    fn degrees(&self, names: &[&str], limit: f64) -> Result<Option<f64>, Invalid> {
        let parse = |text: String| match text.parse::<f64>() {
            Ok(degrees) if degrees.abs() <= limit => Ok(degrees),
            _ => Err(Invalid::new(format!("`{text}` is not a {}", names[0]))
                .hint(format!("give degrees from -{limit} to {limit}, with a decimal point"))),
        };
        self.quantity(names).map(parse).transpose()
    }
}

fn required<'a>(element: Element<'a, '_>, name: &str) -> Result<&'a str, Invalid> {
    element.attribute(name).ok_or_else(|| Invalid::new(format!("this {} has no `{name}`", element.tag_name().name())))
}

fn node(element: Element<'_, '_>, keys: &Keys<'_>) -> Result<Node, Invalid> {
    let attributes = keys.attributes(element);
    let coordinates = attributes.degrees(LATITUDE, 90.0)?.zip(attributes.degrees(LONGITUDE, 360.0)?);
    Ok(Node { id: required(element, "id")?.to_owned(), label: attributes.get(LABEL).map(str::to_owned), coordinates })
}

fn edge(element: Element<'_, '_>, keys: &Keys<'_>, map: &Map, doubts: &mut Doubts) -> Result<Edge, Invalid> {
    let end = |name| {
        let id = required(element, name)?;
        map.index_of(id).ok_or_else(|| Invalid::new(format!("this edge's {name} `{}` is no node's id", one_line(id))))
    };
    let attributes = keys.attributes(element);
    let delay = attributes.quantity(DELAY);
    doubts.has_bare_delays |= delay.as_deref().is_some_and(is_bare);
    Ok(Edge {
        ends: [end("source")?, end("target")?],
        directed: false,
        delay: delay.as_deref().map(parse_delay).transpose()?,
        bandwidth: bandwidth(&attributes, doubts),
    })
}

fn bandwidth(attributes: &Attributes<'_>, doubts: &mut Doubts) -> Option<Bandwidth> {
    let parse = |text: &String| text.parse::<Bandwidth>().ok().filter(|bandwidth| bandwidth.is_limited());
    let raw = attributes.quantity(&["linkspeedraw"]).map(|bits| format!("{bits}bit/s"));
    let scaled = attributes.quantity(&["linkspeed"]).map(|speed| match attributes.quantity(&["linkspeedunits"]) {
        Some(prefix) => format!("{speed}{prefix}bit/s"),
        None => speed,
    });
    let given: Vec<String> = [raw, scaled, attributes.quantity(SPEED)].into_iter().flatten().collect();
    let bandwidth = given.iter().chain(&attributes.quantity(&["linklabel"])).find_map(parse);
    doubts.speeds.extend(given.into_iter().take(1).filter(|_| bandwidth.is_none()));
    bandwidth
}
