//! The order of events.

use std::cmp::{Ordering, Reverse};
use std::collections::{BinaryHeap, VecDeque};

use cachetree_cache::Time;

/// A turn joins the line if fewer than so many there come after it.
const NEAR: usize = 12;

/// An event's place in the order: by due time, and in order of entry among equals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Turn {
    pub(super) due: Time,
    pub(super) entered: u64,
    pub(super) slot: u32,
}

impl Ord for Turn {
    /// One wide comparison needs no branch.
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |turn: &Self| u128::from(turn.due.0) << u64::BITS | u128::from(turn.entered);
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Turn {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Most events are due after nearly all others. Those wait in a sorted line, which is much quicker than a heap.
#[derive(Debug, Default)]
pub(super) struct Turns {
    line: VecDeque<Turn>,
    others: BinaryHeap<Reverse<Turn>>,
}

impl Turns {
    #[inline]
    pub(super) fn push(&mut self, turn: Turn) {
        let mut place = self.line.len();
        if place >= NEAR && self.line[place - NEAR] > turn {
            return self.others.push(Reverse(turn));
        }
        self.line.push_back(turn);
        while place > 0 && self.line[place - 1] > turn {
            self.line[place] = self.line[place - 1];
            place -= 1;
        }
        self.line[place] = turn;
    }

    #[inline]
    fn is_first_in_line(&self) -> bool {
        self.others.peek().is_none_or(|other| self.line.front().is_some_and(|first| *first < other.0))
    }

    #[inline]
    pub(super) fn peek(&self) -> Option<&Turn> {
        if self.is_first_in_line() { self.line.front() } else { self.others.peek().map(|first| &first.0) }
    }

    /// The first, if it is due by `time`.
    #[inline]
    pub(super) fn pop(&mut self, time: Time) -> Option<Turn> {
        if self.is_first_in_line() {
            return self.line.pop_front_if(|first| first.due <= time);
        }
        self.others.peek().filter(|first| first.0.due <= time)?;
        self.others.pop().map(|first| first.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn turns_come_in_order_however_they_are_entered() {
        let (mut turns, mut sorted) = (Turns::default(), BinaryHeap::new());
        for entered in 0..3000 {
            let turn = Turn { due: Time(entered / 4 + entered * entered % 53), entered, slot: 0 };
            turns.push(turn);
            sorted.push(Reverse(turn));
            let now = Time(entered / 4);
            while let Some(first) = turns.pop(now) {
                assert_eq!(Some(Reverse(first)), sorted.pop());
            }
            assert_eq!(turns.peek(), sorted.peek().map(|first| &first.0).filter(|first| first.due > now));
        }
        assert!(!turns.others.is_empty() && !turns.line.is_empty());
    }
}
