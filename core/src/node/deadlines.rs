//! The moments at which fetches give up on a silent parent.

use std::collections::VecDeque;

use cachetree_cache::Time;

use crate::ids::Flow;

/// All wait equally long, so they queue in order behind one timer. A timer each would wake a process for every miss.
#[derive(Debug, Default)]
pub(super) struct Deadlines {
    queue: VecDeque<(Time, Flow)>,
    has_timer: bool,
}

impl Deadlines {
    pub(super) fn add(&mut self, due: Time, flow: Flow) {
        self.queue.push_back((due, flow));
    }

    /// Takes a flow that is due by `now` and is still waiting. Forgets those before it that are not.
    pub(super) fn take_due(&mut self, now: Time, is_waiting: impl Fn(Flow) -> bool) -> Option<Flow> {
        while self.queue.pop_front_if(|(_, flow)| !is_waiting(*flow)).is_some() {}
        self.queue.pop_front_if(|(due, _)| *due <= now).map(|(_, flow)| flow)
    }

    /// The time for which a timer must now be set, if any.
    pub(super) fn arm(&mut self) -> Option<Time> {
        let &(due, _) = self.queue.front()?;
        (!std::mem::replace(&mut self.has_timer, true)).then_some(due)
    }

    pub(super) fn on_timer_spent(&mut self) {
        self.has_timer = false;
    }
}
