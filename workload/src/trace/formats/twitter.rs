//! Twitter's cache trace: `time,key,key size,value size,client,operation,TTL`, without a header.

use super::{Parser, Parsers};
use crate::trace::columns::{Field, Mapping, Row};
use crate::trace::reading::{Miss, Skip};
use crate::trace::text::number::whole;
use crate::trace::text::split_once;

const OPERATIONS: [&str; 11] =
    ["get", "gets", "set", "add", "replace", "cas", "append", "prepend", "delete", "incr", "decr"];

pub(super) fn parsers(_: &[&[u8]], _: &Mapping) -> Parsers {
    Ok(b",;\t".map(|delimiter| Box::new(Twitter { delimiter }) as _).into())
}

struct Twitter {
    delimiter: u8,
}

impl Parser for Twitter {
    fn parse<'a>(&'a mut self, line: &'a [u8], row: &mut Row<'a>) -> Result<(), Miss> {
        let (time, rest) = split_once(line, self.delimiter).ok_or(Skip::Malformed)?;
        // From the right, since keys hold commas and are not quoted.
        let mut cells = rest.rsplitn(6, |&byte| byte == self.delimiter).map(<[u8]>::trim_ascii);
        let mut next = || cells.next().ok_or(Skip::Malformed);
        let (_ttl, operation, client, size, key_size, key) = (next()?, next()?, next()?, next()?, next()?, next()?);
        if whole(key_size).is_none() || !OPERATIONS.iter().any(|known| operation.eq_ignore_ascii_case(known.as_bytes()))
        {
            return Err(Skip::Malformed.into());
        }
        (row[Field::Time], row[Field::Url], row[Field::Size]) = (Some(time.trim_ascii()), Some(key), Some(size));
        (row[Field::Client], row[Field::Method]) = (Some(client), Some(operation));
        Ok(())
    }
}
