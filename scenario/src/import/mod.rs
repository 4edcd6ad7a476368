//! A network map as a scenario: the shortest-path tree towards one of its nodes.
//!
//! The map is GraphML, GML, an SNDlib network or a Rocketfuel latency map. The scenario opens with a
//! comment for each thing that is assumed or dropped.

mod attributes;
mod delays;
mod gml;
mod graphml;
mod links;
mod map;
mod names;
mod rocketfuel;
mod round_trips;
mod routes;
mod sndlib;
mod speed;
mod text;
mod words;
mod write;
mod xml;
mod xml_limits;

use std::path::Path;

use self::map::{Map, Notes};
use self::names::Names;
use self::routes::Routes;
use crate::places::table::{self, Table};
use crate::{Invalid, file};

const MAX_FILE_BYTES: usize = 32 << 20;

/// The map at `path` as the text of a scenario, with the origin server at the node `origin`. `-` is standard input.
///
/// Without an `origin`, the error lists the map's nodes.
pub fn from_path(path: &Path, origin: Option<&str>) -> Result<String, Invalid> {
    let name = if file::is_stdin(path) {
        "standard input".into()
    } else {
        path.file_name().unwrap_or_default().to_string_lossy()
    };
    from_bytes(&name, &file::read(path, MAX_FILE_BYTES)?, origin)
}

/// As [`from_path`], for a map that messages and comments will call `name`.
pub fn from_bytes(name: &str, bytes: &[u8], origin: Option<&str>) -> Result<String, Invalid> {
    let name = words::one_line(name);
    convert(&name, bytes, origin).map_err(|error| error.within(&name))
}

fn convert(name: &str, bytes: &[u8], origin: Option<&str>) -> Result<String, Invalid> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(Invalid::new(format!("the file is over the limit of {} MiB for a map", MAX_FILE_BYTES >> 20)));
    }
    let mut notes = Notes::default();
    let text = text::decode(bytes, &mut notes)?;
    let map = read(name, &text, &mut notes)?;
    if map.edges.is_empty() {
        return Err(Invalid::new("the map has no links").hint(map::FORMATS));
    }
    let names = Names::assign(&map.nodes, &mut notes);
    let origin = names.find_origin(&map.nodes, origin)?;
    let links = links::merge(&map, &names, &mut notes);
    let routes = Routes::towards(origin, &links, &names, &mut notes)?;
    Ok(write::scenario(name, &routes, &names, notes))
}

fn read(name: &str, text: &str, notes: &mut Notes) -> Result<Map, Invalid> {
    // XML allows nothing before its declaration, but a pasted file often has a blank line there.
    let trimmed = text.trim_start();
    if trimmed.starts_with('<') {
        let document = xml::parse(trimmed)?;
        let (root, blank_lines) = (document.root_element(), text[..text.len() - trimmed.len()].matches('\n').count());
        if xml::is(&root, "network") { sndlib::read_xml(root, notes) } else { graphml::read(root, blank_lines, notes) }
    } else if gml::recognises(text) {
        gml::read(text, notes)
    } else if sndlib::is_native(text) {
        sndlib::read_native(text, notes)
    } else if table::is_recognised(text) {
        round_trips::read(&Table::parse(text)?, notes)
    } else {
        rocketfuel::read(name, text, notes)
    }
}
