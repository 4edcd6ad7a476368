//! JSON Lines, as Cloudflare, Caddy and nginx write it. A nested key is named by its path, as in `request.uri`.
//!
//! Logs hold bytes that are not UTF-8, and nginx writes `\x22` by default. A strict JSON parser would lose those lines.

use std::ops::Range;

use cachetree_scenario::Invalid;

use super::parser::{Parser, Parsers};
use crate::trace::columns::{Field, Layout, Mapping, Row};
use crate::trace::reading::{Rejection, Skip};

const MAX_DEPTH: u32 = 32;
/// How many distinct keys of the first lines are considered.
const MAX_KEYS: usize = 1000;

pub(super) fn parsers(sample: &[&[u8]], mapping: &Mapping) -> Parsers {
    let (mut keys, mut path, mut objects) = (Vec::<Vec<u8>>::new(), Vec::new(), 0);
    for line in sample {
        let note = |path: &[u8], _: &[u8]| {
            if keys.len() < MAX_KEYS && !keys.iter().any(|key| key.eq_ignore_ascii_case(path)) {
                keys.push(path.to_vec());
            }
        };
        objects += usize::from(walk(line, &mut path, note).is_some());
    }
    if objects == 0 || keys.is_empty() {
        return Ok(Vec::new());
    }
    if mapping.has_numbers() {
        return Err(Invalid::new("JSON has keys, not numbered columns").hint("name the key, such as `request.uri`"));
    }
    let layout = match mapping.resolve(&keys.iter().map(Vec::as_slice).collect::<Vec<_>>()) {
        // A few objects among other lines do not make the file JSON.
        Err(_) if objects * 2 < sample.len() => return Ok(Vec::new()),
        layout => layout?,
    };
    let wanted = layout.columns.iter().map(|&(field, key)| Wanted { field, key: keys[key].clone(), value: None });
    Ok(vec![Box::new(Json { wanted: wanted.collect(), layout, path, values: Vec::new() })])
}

struct Json {
    layout: Layout,
    wanted: Vec<Wanted>,
    path: Vec<u8>,
    /// The current line's wanted values, unescaped.
    values: Vec<u8>,
}

struct Wanted {
    field: Field,
    key: Vec<u8>,
    value: Option<Range<usize>>,
}

impl Parser for Json {
    fn parse<'a>(&'a mut self, line: &'a [u8], row: &mut Row<'a>) -> Result<(), Rejection> {
        if matches!(line, b"[" | b"]") {
            return Err(Skip::Header.into());
        }
        let Self { wanted, path, values, .. } = self;
        values.clear();
        wanted.iter_mut().for_each(|wanted| wanted.value = None);
        let keep = |path: &[u8], text: &[u8]| {
            for wanted in wanted.iter_mut().filter(|it| it.key.eq_ignore_ascii_case(path) && it.value.is_none()) {
                let start = values.len();
                unescape(text, values);
                wanted.value = Some(start..values.len());
            }
        };
        walk(line, path, keep).ok_or(Skip::Malformed)?;
        for Wanted { field, value, .. } in wanted {
            // A line without the method or status that others have is not known to be a GET with status 200.
            let absent = matches!(field, Field::Method | Field::Status).then_some(&b""[..]);
            row[*field] = value.clone().map(|range| values[range].trim_ascii()).or(absent);
        }
        // Servers write their other messages to the same file.
        if row[Field::Url].or(row[Field::Request]).is_none() { Err(Skip::NoRequest.into()) } else { Ok(()) }
    }

    fn layout(&self) -> Option<&Layout> {
        Some(&self.layout)
    }
}

/// Shows `visit` the path and the text of each scalar in the object on `line`. An array's items share its path.
fn walk(line: &[u8], path: &mut Vec<u8>, visit: impl FnMut(&[u8], &[u8])) -> Option<()> {
    // An array with an object on each line is as good as JSON Lines.
    let rest = line.strip_prefix(b"[").unwrap_or(line).trim_ascii_start();
    path.clear();
    let mut walker = Walker { rest, path, visit };
    rest.starts_with(b"{").then(|| walker.value(0))??;
    matches!(walker.rest.trim_ascii(), b"" | b"," | b"]").then_some(())
}

struct Walker<'a, F> {
    rest: &'a [u8],
    path: &'a mut Vec<u8>,
    visit: F,
}

impl<'a, F: FnMut(&[u8], &[u8])> Walker<'a, F> {
    fn eat(&mut self, byte: u8) -> bool {
        self.rest = self.rest.trim_ascii_start();
        self.rest.strip_prefix(&[byte]).map(|rest| self.rest = rest).is_some()
    }

    fn value(&mut self, depth: u32) -> Option<()> {
        let text = if depth > MAX_DEPTH {
            return None;
        } else if self.eat(b'"') {
            self.string()?
        } else if self.eat(b'{') {
            return self.items(b'}', |walker| walker.member(depth));
        } else if self.eat(b'[') {
            return self.items(b']', |walker| walker.value(depth + 1));
        } else {
            let (bare, rest) = self.rest.split_at(self.rest.iter().position(|byte| b",}] ".contains(byte))?);
            self.rest = rest;
            Some(bare).filter(|bare| !bare.is_empty()).map(|bare| if bare == b"null" { b"" } else { bare })?
        };
        (self.visit)(self.path, text);
        Some(())
    }

    fn items(&mut self, close: u8, mut item: impl FnMut(&mut Self) -> Option<()>) -> Option<()> {
        while !self.eat(close) {
            item(self)?;
            if !self.eat(b',') {
                return self.eat(close).then_some(());
            }
        }
        Some(())
    }

    fn member(&mut self, depth: u32) -> Option<()> {
        let key = self.eat(b'"').then(|| self.string())??;
        let outer = self.path.len();
        self.path.extend((outer > 0).then_some(b'.'));
        self.path.extend_from_slice(key);
        self.eat(b':').then(|| self.value(depth + 1))??;
        self.path.truncate(outer);
        Some(())
    }

    /// The text up to the closing quote, still escaped.
    fn string(&mut self) -> Option<&'a [u8]> {
        let mut end = 0;
        loop {
            end += memchr::memchr2(b'"', b'\\', self.rest.get(end..)?)?;
            if self.rest[end] == b'"' {
                let text = &self.rest[..end];
                self.rest = &self.rest[end + 1..];
                return Some(text);
            }
            end += 2;
        }
    }
}

/// Appends `text` to `out`. An escape that JSON does not know stays as it is.
fn unescape(mut text: &[u8], out: &mut Vec<u8>) {
    while let Some(at) = memchr::memchr(b'\\', text) {
        out.extend_from_slice(&text[..at]);
        let (character, length) = escape(&text[at..]).unwrap_or(('\\', 1));
        out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        text = &text[at + length..];
    }
    out.extend_from_slice(text);
}

/// The character that `text` starts with, and the length of its escape.
fn escape(text: &[u8]) -> Option<(char, usize)> {
    let unit =
        |at: usize| u16::from_str_radix(str::from_utf8(text.get(at..at + 6)?.strip_prefix(b"\\u")?).ok()?, 16).ok();
    let character = match text.get(1)? {
        b'u' => {
            let character = char::decode_utf16([unit(0)?].into_iter().chain(unit(6))).next()?.ok()?;
            return Some((character, 6 * character.len_utf16()));
        }
        b'b' => '\u{8}',
        b'f' => '\u{c}',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        &same @ (b'"' | b'\\' | b'/') => same.into(),
        _ => return None,
    };
    Some((character, 2))
}
