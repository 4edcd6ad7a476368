//! SNDlib's networks, in its native format and in XML.

use roxmltree::Node as Element;

use super::map::{Edge, Map, Node, Notes, on_line};
use super::words::one_line;
use super::xml::{content, is, required};
use crate::Invalid;
use crate::units::Bandwidth;

pub(super) fn is_native(text: &str) -> bool {
    text.trim_start().starts_with("?SNDlib") || text.lines().any(|line| line.trim() == "NODES (")
}

/// A node is `NAME ( X Y )`, and a link `ID ( SOURCE TARGET ) CAPACITY ...`.
pub(super) fn read_native(text: &str, notes: &mut Notes) -> Result<Map, Invalid> {
    let (mut map, mut section) = (Map::default(), String::new());
    for (number, line) in (1..).zip(text.lines()) {
        let spaced = line.split('#').next().unwrap_or_default().replace('(', " ( ").replace(')', " ) ");
        let added = match (section.as_str(), &spaced.split_whitespace().take(6).collect::<Vec<_>>()[..]) {
            (_, []) => Ok(()),
            ("", [name, "("]) => {
                section = (*name).to_owned();
                Ok(())
            }
            (_, [")"]) => {
                section.clear();
                Ok(())
            }
            ("NODES", [id]) => add_node(&mut map, id, None),
            ("NODES", [id, "(", x, y, ")"]) => add_node(&mut map, id, Some((x, y))),
            ("LINKS", [_, "(", source, target, ")", capacity]) => add_link(&mut map, [source, target], Some(capacity)),
            ("NODES" | "LINKS", _) => Err(Invalid::new(format!("`{}` does not fit SNDlib's format", one_line(line)))),
            _ => Ok(()),
        };
        added.map_err(|error| on_line(number, error))?;
    }
    if matches!(section.as_str(), "NODES" | "LINKS") {
        return Err(Invalid::new(format!("the file ends within its {section}")));
    }
    Ok(conclude(map, false, notes))
}

pub(super) fn read_xml(root: Element<'_, '_>, notes: &mut Notes) -> Result<Map, Invalid> {
    fn text_of<'a>(element: Element<'a, '_>, name: &str) -> Option<&'a str> {
        element.descendants().find(|it| is(it, name)).and_then(content)
    }
    let mut map = Map::default();
    for node in root.descendants().filter(|it| is(it, "node")) {
        add_node(&mut map, required(node, "id")?, text_of(node, "x").zip(text_of(node, "y")))?;
    }
    for link in root.descendants().filter(|it| is(it, "link")) {
        let capacity = link.children().find(|it| is(it, "preInstalledModule")).and_then(|it| text_of(it, "capacity"));
        add_link(&mut map, ["source", "target"].map(|end| text_of(link, end).unwrap_or_default()), capacity)?;
    }
    let are_pixels = root.descendants().any(|it| it.attribute("coordinatesType") == Some("pixel"));
    Ok(conclude(map, are_pixels, notes))
}

fn number(text: &str) -> Result<f64, Invalid> {
    let number = text.parse().ok().filter(|number: &f64| number.abs() < 1e12);
    number.ok_or_else(|| Invalid::new(format!("`{}` is not a number", one_line(text))))
}

fn add_node(map: &mut Map, id: &str, place: Option<(&str, &str)>) -> Result<(), Invalid> {
    let coordinates = place.map(|(x, y)| Ok::<_, Invalid>((number(y)?, number(x)?))).transpose()?;
    map.add(Node { id: id.to_owned(), label: None, coordinates }).map(drop)
}

fn add_link(map: &mut Map, [source, target]: [&str; 2], capacity: Option<&str>) -> Result<(), Invalid> {
    let ends = [map.end("source", source)?, map.end("target", target)?];
    let bits = capacity.map(number).transpose()?.map(|megabits| megabits * 1e6).filter(|&bits| bits >= 1.0);
    map.edges.push(Edge { ends, directed: false, delay: None, bandwidth: bits.map(Bandwidth) });
    Ok(())
}

fn conclude(mut map: Map, are_pixels: bool, notes: &mut Notes) -> Map {
    let is_off_earth = |(latitude, longitude): (f64, f64)| latitude.abs() > 90.0 || longitude.abs() > 180.0;
    if are_pixels || map.nodes.iter().filter_map(|node| node.coordinates).any(is_off_earth) {
        map.nodes.iter_mut().for_each(|node| node.coordinates = None);
        notes.add("The map's coordinates are those of a drawing, not degrees, so they are ignored.");
    }
    if map.edges.iter().any(|edge| edge.bandwidth.is_some()) {
        notes.add("A link's installed capacity is taken as Mbit/s. Modules that could be added are ignored.");
    } else {
        notes.add("No link has installed capacity, and modules that could be added are ignored.");
    }
    map
}
