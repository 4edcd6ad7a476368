//! Leave a copy down, and move the copy down: each hit brings a document one cache nearer to the client.

use super::rule::{Place, Rule};
use crate::head::{Head, Keepers};
use crate::query::Query;
use crate::store::Store;

#[derive(Debug, PartialEq)]
pub(super) enum CopyDown {
    Leave,
    /// Each cache notes the least and the greatest size that it stores, so that no copy is dropped in vain.
    Move,
}

impl Rule for CopyDown {
    fn note(&mut self, query: &mut Query, place: Place<'_>) {
        if *self == Self::Move {
            query.details_mut().notes.extend([*place.sizes.start(), *place.sizes.end()]);
        }
    }

    fn choose(&self, query: &Query, _: &mut Head, _: Option<&Store>) -> Keepers {
        query.depth.checked_sub(1).map_or(Keepers::NONE, Keepers::only)
    }

    fn keeps(&mut self, _: &Query, head: &mut Head, depth: u8, fits: bool, _: &mut Store) -> bool {
        let is_chosen = head.keepers.include(depth);
        if is_chosen && !fits {
            // Otherwise a tier with size limits would bar the document from every tier below it.
            head.keepers = depth.checked_sub(1).map_or(Keepers::NONE, Keepers::only);
        }
        is_chosen && fits
    }

    fn moves_down(&self, query: &Query, size: u64) -> bool {
        query.notes().as_chunks().0.iter().any(|&[least, greatest]| (least..=greatest).contains(&size))
    }
}
