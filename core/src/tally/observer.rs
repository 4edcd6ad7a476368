//! Following a run as it goes.

use super::ledger::Asked;
use crate::completion::Completion;

/// `()` observes nothing.
pub trait Observer {
    /// A request has ended. They come in the order in which they started, those of the warm-up too.
    fn ended(&mut self, _asked: &Asked, _completion: &Completion) {}

    /// Asked several times a second, or more often.
    fn wants_to_stop(&mut self) -> bool {
        false
    }
}

impl Observer for () {}
