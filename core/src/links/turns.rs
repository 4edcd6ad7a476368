//! The readers that wait for a link. Each sends one chunk, and then queues again.

use std::collections::VecDeque;

use crate::ids::ReaderId;

#[derive(Debug, Default)]
pub(crate) struct Turns {
    waiting: VecDeque<ReaderId>,
    /// The reader whose chunk is on the wire. It queues again behind all who come meanwhile.
    sending: Option<ReaderId>,
}

impl Turns {
    pub(crate) fn is_empty(&self) -> bool {
        self.waiting.is_empty() && self.sending.is_none()
    }

    /// `reader` found the link busy.
    pub(crate) fn wait(&mut self, reader: ReaderId) {
        self.waiting.push_back(reader);
    }

    /// `reader` has a chunk on the wire, and more to send.
    pub(crate) fn wait_after_sending(&mut self, reader: ReaderId) {
        self.waiting.extend(self.sending.replace(reader));
    }

    /// The link is free. Takes the reader whose turn it is.
    pub(crate) fn take_next(&mut self) -> Option<ReaderId> {
        self.waiting.extend(self.sending.take());
        self.waiting.pop_front()
    }

    pub(crate) fn leave(&mut self, reader: ReaderId) {
        self.waiting.retain(|&waiting| waiting != reader);
        self.sending.take_if(|sending| *sending == reader);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sender_queues_behind_those_who_came_during_its_chunk() {
        let mut turns = Turns::default();
        turns.wait_after_sending(ReaderId(0));
        [1, 2, 3].into_iter().for_each(|reader| turns.wait(ReaderId(reader)));
        turns.leave(ReaderId(2));
        assert_eq!(std::iter::from_fn(|| turns.take_next()).map(|it| it.0).collect::<Vec<_>>(), [1, 3, 0]);
    }
}
