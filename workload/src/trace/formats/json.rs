//! JSON Lines, as Cloudflare, Caddy and nginx write it. A nested key is named by its path, as in `request.uri`.

use std::ops::Range;

use cachetree_scenario::Invalid;

use super::parser::{Parser, Parsers};
use crate::trace::fields::{Field, Row};
use crate::trace::guess;
use crate::trace::layout::{Column, Layout, note_under};
use crate::trace::options::Options;
use crate::trace::reading::{Rejection, Skip};
use crate::trace::text::json::{unescape, walk};

pub(super) fn parsers(sample: &[&[u8]], options: &Options) -> Parsers {
    let (mut keys, mut path, mut value, mut objects) = (Vec::<Column>::new(), Vec::new(), Vec::new(), 0);
    for line in sample {
        let note = |path: &[u8], text: &[u8]| {
            value.clear();
            unescape(text, &mut value);
            note_under(&mut keys, path, value.trim_ascii());
        };
        objects += usize::from(walk(line, &mut path, note).is_some());
    }
    if objects == 0 || keys.is_empty() {
        return Ok(Vec::new());
    }
    if options.columns.has_numbers() {
        return Err(Invalid::new("JSON has keys, not numbered columns").hint("name the key, such as `request.uri`"));
    }
    let layout = match guess::layout(&options.columns, &[], &keys) {
        // A few objects among other lines do not make the file JSON.
        Err(_) if objects * 2 < sample.len() => return Ok(Vec::new()),
        layout => layout?,
    };
    let wanted = |&(field, key): &(Field, usize)| Wanted { field, key: keys[key].heading.clone(), value: None };
    Ok(vec![Box::new(Json { wanted: layout.columns.iter().map(wanted).collect(), layout, path, values: Vec::new() })])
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
        let mut is_batch = false;
        let keep = |path: &[u8], text: &[u8]| {
            for wanted in wanted.iter_mut().filter(|it| it.key.eq_ignore_ascii_case(path)) {
                if wanted.value.is_some() {
                    is_batch |= matches!(wanted.field, Field::Url | Field::Request) && path.contains(&b'.');
                    continue;
                }
                let start = values.len();
                unescape(text, values);
                wanted.value = Some(start..values.len());
            }
        };
        walk(line, path, keep).ok_or(Skip::Malformed)?;
        if is_batch {
            let batch = Invalid::new("it holds several requests, in a list that cannot be taken apart");
            return Err(batch.hint("put one on each line, as `jq -c '.records[]'` does").into());
        }
        for Wanted { field, value, .. } in wanted {
            // A line without the method or status that others have is not known to be a GET with status 200.
            let absent = matches!(field, Field::Method | Field::Status).then_some(&b""[..]);
            row[*field] = value.clone().map(|range| values[range].trim_ascii()).or(absent);
        }
        // Servers write their other messages to the same file.
        if row[Field::Url].or(row[Field::Request]).is_none() { Err(Skip::NoRequest.into()) } else { Ok(()) }
    }

    fn layout(&self) -> &Layout {
        &self.layout
    }
}
