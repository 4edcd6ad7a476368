//! Squid's native log: `time elapsed client result/status bytes method URL ...`.

use super::parser::{Parser, Parsers};
use crate::trace::columns::{Field, Mapping, Row};
use crate::trace::reading::{Rejection, Skip};
use crate::trace::text::{split_once, words};

pub(super) fn parsers(_: &[&[u8]], _: &Mapping) -> Parsers {
    Ok(vec![Box::new(Squid)])
}

struct Squid;

impl Parser for Squid {
    fn parse<'a>(&'a mut self, line: &'a [u8], row: &mut Row<'a>) -> Result<(), Rejection> {
        let mut words = words(line);
        let mut next = || words.next().ok_or(Skip::Malformed);
        let (time, elapsed, client) = (next()?, next()?, next()?);
        // A forwarded-for list has a space after each comma.
        let mut last = client;
        while last.ends_with(b",") {
            last = next()?;
        }
        let (_, status) = split_once(next()?, b'/').ok_or(Skip::Malformed)?;
        if !elapsed.iter().all(|byte| byte.is_ascii_digit() || *byte == b'-') {
            return Err(Skip::Malformed.into());
        }
        (row[Field::Time], row[Field::Client], row[Field::Status]) = (Some(time), Some(client), Some(status));
        (row[Field::Size], row[Field::Method], row[Field::Url]) = (Some(next()?), Some(next()?), Some(next()?));
        Ok(())
    }
}
