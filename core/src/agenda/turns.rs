//! The order of events.

use std::cmp::{Ordering, Reverse};
use std::collections::{BinaryHeap, VecDeque};
use std::hint::select_unpredictable;

use cachetree_cache::Time;

const LINES: usize = 4;
const NO_TURN: u128 = u128::MAX;

/// An event's place in the order: by due time, and in order of entry among equals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Turn {
    pub(super) due: Time,
    pub(super) entered: u64,
    pub(super) slot: u32,
}

impl Turn {
    /// One wide comparison needs no branch.
    #[inline]
    fn key(&self) -> u128 {
        u128::from(self.due.0) << u64::BITS | u128::from(self.entered)
    }
}

impl Ord for Turn {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl PartialOrd for Turn {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Turns wait in a few sorted lines, each joining the first in which it comes last. A run has few different delays, so
/// hardly any turn fits no line and needs the heap. No branch chooses the line, since none could be predicted.
#[derive(Debug)]
pub(super) struct Turns {
    lines: [VecDeque<Turn>; LINES],
    others: BinaryHeap<Reverse<Turn>>,
    /// The key of the latest turn to join each line. They fall from line to line.
    lasts: [u128; LINES],
    /// The key of the first turn in each line, and then of that in the heap.
    firsts: [u128; LINES + 1],
}

impl Default for Turns {
    fn default() -> Self {
        Self { lines: Default::default(), others: BinaryHeap::new(), lasts: [0; _], firsts: [NO_TURN; _] }
    }
}

impl Turns {
    #[inline(always)]
    pub(super) fn push(&mut self, turn: Turn) {
        let key = turn.key();
        let line = self.lasts.iter().filter(|&&last| last > key).count();
        self.firsts[line] = self.firsts[line].min(key);
        if line < LINES {
            self.lasts[line] = key;
            self.lines[line].push_back(turn);
        } else {
            self.others.push(Reverse(turn));
        }
    }

    /// The index in `firsts` of the earliest.
    #[inline]
    fn first_line(&self) -> usize {
        let earlier = |one: (usize, u128), other: (usize, u128)| select_unpredictable(other.1 < one.1, other, one);
        self.firsts.into_iter().enumerate().fold((0, NO_TURN), earlier).0
    }

    #[inline]
    fn first_of(&self, line: usize) -> Option<&Turn> {
        self.lines.get(line).map_or_else(|| self.others.peek().map(|first| &first.0), VecDeque::front)
    }

    #[inline]
    pub(super) fn peek(&self) -> Option<&Turn> {
        self.first_of(self.first_line())
    }

    /// The first, if it is due by `time`.
    #[inline(always)]
    pub(super) fn pop(&mut self, time: Time) -> Option<Turn> {
        let line = self.first_line();
        let turn = *self.first_of(line).filter(|first| first.due <= time)?;
        match self.lines.get_mut(line) {
            Some(line) => drop(line.pop_front()),
            None => drop(self.others.pop()),
        }
        self.firsts[line] = self.first_of(line).map_or(NO_TURN, Turn::key);
        Some(turn)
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
        assert!(!turns.others.is_empty() && turns.lines.iter().all(|line| !line.is_empty()));
    }
}
