//! The Common and Combined logs of Apache and nginx: `[vhost] client ident user [time] "request" status bytes ...`.

use std::net::IpAddr;

use super::parser::{Parser, Parsers};
use crate::trace::columns::{Field, Mapping, Row};
use crate::trace::reading::{Rejection, Skip};
use crate::trace::text::{split_once, words};

pub(super) fn parsers(_: &[&[u8]], _: &Mapping) -> Parsers {
    Ok(vec![Box::new(Common)])
}

struct Common;

impl Parser for Common {
    fn parse<'a>(&'a mut self, line: &'a [u8], row: &mut Row<'a>) -> Result<(), Rejection> {
        parse(line, row).ok_or(Skip::Malformed.into())
    }
}

fn parse<'a>(line: &'a [u8], row: &mut Row<'a>) -> Option<()> {
    // Brackets may also come earlier, around an IPv6 address or in a syslog prefix.
    let close = memchr::memchr_iter(b']', line).find(|&at| line[at + 1..].trim_ascii_start().starts_with(b"\""))?;
    let open = memchr::memrchr(b'[', &line[..close])?;
    let rest = &line[close + 1..].trim_ascii_start()[1..];
    let end = memchr::memchr_iter(b'"', rest).find(|&at| ends_request(rest, at))?;
    let mut after = words(&rest[end + 1..]);
    (row[Field::Status], row[Field::Size]) = (after.next(), Some(after.next()?));
    (row[Field::Time], row[Field::Request]) = (Some(&line[open + 1..close]), Some(&rest[..end]));
    (row[Field::Host], row[Field::Client]) = host_and_client(&line[..open]);
    Some(())
}

/// Old servers do not escape quotes, so the closing one is known by the status after it.
fn ends_request(text: &[u8], quote: usize) -> bool {
    let backslashes = text[..quote].iter().rev().take_while(|&&byte| byte == b'\\').count();
    let after = &text[quote + 1..];
    backslashes % 2 == 0
        && after.first().is_some_and(u8::is_ascii_whitespace)
        && matches!(after.trim_ascii_start(), [b'0'..=b'9', ..] | [b'-', b' ' | b'\t', ..])
}

/// Reads what comes before the time.
fn host_and_client(prefix: &[u8]) -> (Option<&[u8]>, Option<&[u8]>) {
    let mut items = [&prefix[..0]; 12];
    let (mut count, mut is_in_list) = (0, false);
    for word in words(prefix) {
        // A forwarded-for list counts as its first address.
        if !is_in_list && count < items.len() {
            items[count] = word;
            count += 1;
        }
        is_in_list = word.ends_with(b",");
    }
    match items[..count] {
        [] => (None, None),
        [client] | [client, _] | [client, _, _] => (None, Some(client)),
        [_, _, .., client, b"-", _] => (None, Some(client)),
        // The user's name has a space, or a proxy's note follows the client.
        [client, b"-", [_, _, ..], ..] | [client, [b'(' | b'"', ..], ..] => (None, Some(client)),
        // An address here may be a proxy's, which must not become part of documents' names.
        [first, client, ..] if is_address(first) => (None, Some(if client == b"-" { first } else { client })),
        [host, client, ..] => (Some(host), Some(client)),
    }
}

fn is_address(word: &[u8]) -> bool {
    let word = split_once(word, b',').map_or(word, |(first, _)| first);
    str::from_utf8(word).is_ok_and(|word| word.parse::<IpAddr>().is_ok())
}
