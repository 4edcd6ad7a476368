//! Leave a copy everywhere.

use super::rule::Rule;
use crate::head::{Head, Keepers};
use crate::query::Query;
use crate::store::Store;

#[derive(Debug)]
pub(super) struct Everywhere;

impl Rule for Everywhere {
    fn choose(&self, _: &Query, _: &mut Head, _: Option<&Store>) -> Keepers {
        Keepers::ALL
    }
}
