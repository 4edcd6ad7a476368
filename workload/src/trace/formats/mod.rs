//! The log formats. A text format is one line in [`TEXT`]: with a parser of its own, or with its vendor's pattern.

mod arc;
mod common;
pub(super) mod csv;
mod haproxy;
mod json;
mod ltsv;
pub(super) mod oracle_general;
mod parser;
mod patterned;
mod plain;
mod squid;
mod stock;
mod twitter;
mod w3c;

pub(super) use self::parser::Parser;
use self::parser::Parsers;
use super::options::Options;

/// Of two formats that understand a file equally well, the earlier one reads it.
pub(super) const TEXT: &[Format] = &[
    Format { name: "w3c", kind: Kind::Named(w3c::parsers) },
    Format { name: "json", kind: Kind::Named(json::parsers) },
    Format { name: "ltsv", kind: Kind::Named(ltsv::parsers) },
    Format { name: "alb", kind: Kind::Stock(&stock::ALB) },
    Format { name: "elb", kind: Kind::Stock(&stock::ELB) },
    Format { name: "s3", kind: Kind::Stock(&stock::S3) },
    Format { name: "cloudfront", kind: Kind::Stock(&stock::CLOUDFRONT) },
    Format { name: "akamai", kind: Kind::Stock(&stock::AKAMAI) },
    Format { name: "bunny", kind: Kind::Stock(&stock::BUNNY) },
    Format { name: "haproxy", kind: Kind::Stock(&stock::HAPROXY) },
    Format { name: "gorouter", kind: Kind::Stock(&stock::GOROUTER) },
    Format { name: "envoy", kind: Kind::Stock(&stock::ENVOY) },
    Format { name: "ibm", kind: Kind::Stock(&stock::IBM) },
    Format { name: "msr", kind: Kind::Stock(&stock::MSR) },
    Format { name: "common", kind: Kind::Named(common::parsers) },
    Format { name: "squid", kind: Kind::Fixed(squid::parsers) },
    Format { name: "csv", kind: Kind::Named(csv::parsers) },
    Format { name: "twitter", kind: Kind::Fixed(twitter::parsers) },
    Format { name: "arc", kind: Kind::Fixed(arc::parsers) },
    Format { name: "plain", kind: Kind::Fixed(plain::parsers) },
];

/// The only format to try when the user gives `log_format`.
pub(super) const CUSTOM: Format = Format { name: "log_format", kind: Kind::Named(patterned::custom) };

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    TEXT.iter().map(|format| format.name).chain([oracle_general::NAME])
}

pub(super) struct Format {
    pub(super) name: &'static str,
    kind: Kind,
}

enum Kind {
    /// Its columns have names, to which the user's `columns` apply.
    Named(fn(&[&[u8]], &Options) -> Parsers),
    Fixed(fn(&[&[u8]], &Options) -> Parsers),
    Stock(&'static stock::Stock),
}

impl Format {
    pub(super) fn has_columns(&self) -> bool {
        !matches!(self.kind, Kind::Fixed(_))
    }

    /// From a file's first lines: the parsers worth trying on it.
    pub(super) fn parsers(&self, sample: &[&[u8]], options: &Options) -> Parsers {
        match self.kind {
            Kind::Named(parsers) | Kind::Fixed(parsers) => parsers(sample, options),
            Kind::Stock(stock) => patterned::stock(stock, sample, options),
        }
    }
}
