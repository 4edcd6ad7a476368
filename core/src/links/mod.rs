//! Each hop's queue, rate, delay and epoch. Links know nothing of documents.

mod egress;
mod end;
mod gauge;
mod port;
mod turns;

pub(crate) use self::egress::Egress;
pub(crate) use self::end::{End, HEADER_BYTES};
pub(crate) use self::gauge::Gauge;
pub(crate) use self::port::{Neighbour, Port, Ports};
