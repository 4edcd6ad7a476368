//! Pairs requests with their ends, and hands them on in the order in which they started.

use std::collections::VecDeque;

use cachetree_cache::{Ticket, Time};
use cachetree_scenario::{SiteId, Treatment};

use super::observer::Observer;
use crate::completion::Completion;
use crate::request::Request;

/// A request of the workload.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Asked {
    pub at: Time,
    pub site: SiteId,
    pub document: u64,
    pub size: u64,
    /// In popularity, from 1; 0 where it is not known.
    pub rank: u64,
    /// How many requests it counts as: one, unless it is of a sample.
    pub stands_for: u32,
    pub is_cacheable: bool,
    pub is_counted: bool,
    /// Whether the request was a hit at the cache that wrote the log, if the log says.
    pub logged_hit: Option<bool>,
    /// The offsets at which the bytes that the client takes start and end, if it does not take all.
    pub part: Option<(u64, u64)>,
    pub treatment: Treatment,
    /// An index into the workload's groups.
    pub group: u8,
}

impl Asked {
    /// How many requests it counts as.
    #[inline]
    pub(crate) fn count(&self) -> u64 {
        if self.is_counted { self.stands_for.into() } else { 0 }
    }

    /// If the document is not cacheable, no cache has any use for the rest, so the origin sends only the part.
    #[inline]
    pub(crate) fn size_at_origin(&self) -> u64 {
        self.part
            .filter(|_| !self.is_cacheable)
            .map_or(self.size, |(start, end)| end.min(self.size).saturating_sub(start))
    }

    /// The part that its site cuts out of a whole response.
    #[inline]
    pub(crate) fn part_of_copy(&self) -> Option<(u64, u64)> {
        self.part.filter(|_| self.is_cacheable)
    }

    #[inline]
    pub fn request(&self) -> Request {
        let mut request = Request::new(self.document, self.size_at_origin(), self.is_cacheable, self.is_counted);
        if let Some((start, end)) = self.part_of_copy() {
            request.query.details_mut().part = Some(start..end);
        }
        if self.treatment != Treatment::NONE {
            request.query.details_mut().treatment = self.treatment;
        }
        request.group = self.group;
        request.query.stands_for = self.stands_for;
        request
    }
}

/// A request for all of a cacheable document, that no rule treats and that stands for no others.
#[derive(Clone, Copy, Debug)]
pub struct BareRequest {
    pub at: Time,
    pub site: SiteId,
    pub document: u64,
    pub size: u64,
    pub rank: u64,
    pub logged_hit: Option<bool>,
    pub group: u8,
}

impl BareRequest {
    /// For a request that is bare.
    #[inline(always)]
    pub fn of(asked: Asked) -> Self {
        let Asked { at, site, document, size, rank, logged_hit, group, .. } = asked;
        let bare = Self { at, site, document, size, rank, logged_hit, group };
        debug_assert_eq!(bare.asked(asked.is_counted), asked);
        bare
    }

    #[inline(always)]
    pub(crate) fn asked(&self, is_counted: bool) -> Asked {
        let Self { at, site, document, size, rank, logged_hit, group } = *self;
        let (stands_for, is_cacheable, part, treatment) = (1, true, None, Treatment::NONE);
        Asked {
            at,
            site,
            document,
            size,
            rank,
            stands_for,
            is_cacheable,
            is_counted,
            logged_hit,
            part,
            treatment,
            group,
        }
    }
}

/// Holds the requests from the oldest that is still open on.
#[derive(Debug, Default)]
pub struct Ledger {
    first: u64,
    entries: VecDeque<(Asked, Option<Completion>)>,
}

impl Ledger {
    #[inline]
    pub fn open(&mut self, asked: Asked) -> Ticket {
        self.entries.push_back((asked, None));
        Ticket(self.first + self.entries.len() as u64 - 1)
    }

    /// Returns false if the request is not open.
    #[inline]
    pub fn close(&mut self, completion: Completion) -> bool {
        let entry = completion.ticket.0.checked_sub(self.first).and_then(|index| self.entries.get_mut(index as usize));
        entry.filter(|(_, end)| end.is_none()).map(|(_, end)| *end = Some(completion)).is_some()
    }

    /// Hands on the requests that have ended, as far as all before them have too.
    #[inline]
    pub fn hand_on(&mut self, observer: &mut impl Observer) {
        while let Some((asked, Some(completion))) = self.entries.front() {
            observer.ended(asked, completion);
            self.entries.pop_front();
            self.first += 1;
        }
    }

    /// All that have ended, whatever is still open before them.
    pub fn into_ended(self) -> impl Iterator<Item = (Asked, Completion)> {
        self.entries.into_iter().filter_map(|(asked, end)| Some((asked, end?)))
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn still_open(&self) -> impl Iterator<Item = (Ticket, &Asked)> {
        (self.first..)
            .zip(&self.entries)
            .filter(|(_, (_, end))| end.is_none())
            .map(|(ticket, (asked, _))| (Ticket(ticket), asked))
    }
}
