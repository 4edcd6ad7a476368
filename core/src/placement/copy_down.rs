//! Leave a copy down, and move the copy down: each hit brings a document one cache nearer to the client.

use super::{Placement, is_chosen};
use crate::message::{Head, Request};

#[derive(Debug)]
pub(super) struct CopyDown {
    pub(super) moves: bool,
}

impl Placement for CopyDown {
    fn choose(&self, request: &Request) -> u64 {
        request.depth.checked_sub(1).map_or(0, |highest| 1 << highest)
    }

    fn keeps(&mut self, _: &Request, head: &mut Head, depth: u8, fits: bool) -> bool {
        let is_chosen = is_chosen(head, depth);
        if is_chosen && !fits {
            // Otherwise a tier with size limits would bar the document from every tier below it.
            head.keepers >>= 1;
        }
        is_chosen && fits
    }

    fn moves_copies(&self) -> bool {
        self.moves
    }
}
