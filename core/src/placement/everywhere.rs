//! Leave a copy everywhere.

use super::Placement;
use crate::message::Request;

#[derive(Debug)]
pub(super) struct Everywhere;

impl Placement for Everywhere {
    fn choose(&self, _: &Request) -> u64 {
        u64::MAX
    }
}
