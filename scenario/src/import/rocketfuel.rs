//! Rocketfuel's latency maps: two routers and the milliseconds between them on each line.

use super::map::{Edge, FORMATS, Map, Node, Notes, on_line, parse_delay};
use super::words::one_line;
use crate::Invalid;

pub(super) fn read(file_name: &str, text: &str, notes: &mut Notes) -> Result<Map, Invalid> {
    // Only its name tells this file from a latency map.
    if file_name.ends_with("weights.intra") {
        return Err(Invalid::new("this file holds routing weights, not delays").hint("import `latencies.intra`"));
    }
    let mut map = Map::default();
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        if !line.is_empty() && !line.starts_with('#') {
            add_line(&mut map, line).map_err(|error| on_line(number, error))?;
        }
    }
    notes.add("The map's latencies are taken as milliseconds, one way.");
    Ok(map)
}

fn add_line(map: &mut Map, line: &str) -> Result<(), Invalid> {
    let (from, to, delay) = match line.split_whitespace().take(4).collect::<Vec<_>>()[..] {
        [from, to, delay] if delay.starts_with(|c: char| c.is_ascii_digit() || ".+-".contains(c)) => {
            (from, to, parse_delay(delay)?)
        }
        _ => return Err(Invalid::new(format!("`{}` is not a link", one_line(line))).hint(FORMATS)),
    };
    let mut index = |id: &str| match map.index_of(id) {
        Some(index) => Ok(index),
        None => map.add(Node { id: id.to_owned(), label: None, coordinates: None }),
    };
    let ends = [index(from)?, index(to)?];
    map.edges.push(Edge { ends, directed: true, delay: Some(delay), bandwidth: None });
    Ok(())
}
