//! Flash crowds: extra Poisson requests for single documents.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cachetree_scenario::units::{Interval, Size};
use cachetree_scenario::{FlashCrowd, Invalid, SiteId, Treatment};
use rand::RngExt;

use crate::census::{Class, Count};
use crate::random::{Arrivals, Random, Streams, stream};
use crate::synthetic::{MAX_REQUESTS, check_size};
use crate::{Request, Wanted};

/// A document, as far as requests tell of it.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub(crate) document: u64,
    pub(crate) size: u64,
    pub(crate) rank: u64,
    pub(crate) treatment: Treatment,
    pub(crate) group: u8,
}

#[derive(Clone)]
pub(crate) struct Crowds {
    crowds: Vec<(FlashCrowd, Target)>,
    /// The documents that only crowds ask for, by name.
    own: Vec<(String, Target)>,
}

fn expected_requests(crowd: &FlashCrowd) -> f64 {
    crowd.rate.0 * crowd.leaves.len() as f64 * crowd.duration.secs()
}

impl Crowds {
    pub(crate) fn is_empty(&self) -> bool {
        self.crowds.is_empty()
    }

    /// `find` looks up the workload's documents. New ones are like `fresh`, and are numbered from it on.
    pub(crate) fn check(
        given: &[FlashCrowd],
        find: impl Fn(&str) -> Option<Target>,
        fresh: Target,
    ) -> Result<Self, Invalid> {
        let mut all = Self { crowds: Vec::new(), own: Vec::new() };
        for (number, crowd) in (1..).zip(given) {
            if !(f64::MIN_POSITIVE..=MAX_REQUESTS).contains(&expected_requests(crowd)) {
                let message = format!("a flash crowd must make some requests, and at most {MAX_REQUESTS:e}");
                return Err(Invalid::new(message).at(crowd.spot).hint("change its `rate` or `duration`"));
            }
            let size = crowd.size.map(check_size).transpose().map_err(|error| error.at(crowd.spot))?;
            let name = crowd.document.as_ref().map_or_else(|| format!("flash-crowd-{number}"), ToString::to_string);
            let target = match (find(&name).or_else(|| all.find(&name)), &crowd.document) {
                (Some(known), _) if size.is_some_and(|size| size != known.size) => {
                    return Err(Invalid::new(format!("the document `{name}` already has {}", Size(known.size)))
                        .at(crowd.spot)
                        .hint("leave `size` out"));
                }
                (Some(known), _) => known,
                (None, Some(named)) if size.is_none() => {
                    return Err(Invalid::new(format!("the workload has no document `{name}`"))
                        .at(named.spot)
                        .hint("give a `size` to make it a new document"));
                }
                (None, _) => {
                    let document = fresh.document + all.own.len() as u64;
                    let target = Target { document, size: size.unwrap_or(fresh.size), ..fresh };
                    all.own.push((name, target));
                    target
                }
            };
            all.crowds.push((crowd.clone(), target));
        }
        Ok(all)
    }

    pub(crate) fn find(&self, name: &str) -> Option<Target> {
        self.own.iter().find(|(known, _)| known == name).map(|&(_, target)| target)
    }

    pub(crate) fn name(&self, document: u64) -> Option<&str> {
        self.own.iter().find(|(_, target)| target.document == document).map(|(name, _)| name.as_str())
    }

    /// Each crowd's expected requests, its document's size, its end and its leaves.
    pub(crate) fn outlines(&self) -> impl Iterator<Item = (f64, u64, Interval, &[SiteId])> {
        let crowds = self.crowds.iter();
        crowds.map(|(crowd, target)| (expected_requests(crowd), target.size, crowd.at + crowd.duration, &*crowd.leaves))
    }

    /// The crowds' own documents, one to a class.
    pub(crate) fn classes(&self) -> impl Iterator<Item = Class> {
        self.own.iter().map(|(_, own)| {
            let asking = self.crowds.iter().filter(|(_, target)| target.document == own.document);
            let requests = asking.map(|(crowd, _)| expected_requests(crowd)).sum();
            Class { documents: 1.0, bytes: own.size as f64, requests_each: Count::About(requests) }
        })
    }

    pub(crate) fn surge(&self, seed: u64) -> Surge<'_> {
        let streams = Streams::new(seed, "crowd arrivals");
        let start = |((crowd, _), index): (&(FlashCrowd, Target), u64)| {
            Arrivals::at_rate(streams.number(index), crowd.at, crowd.duration, crowd.rate.0 * crowd.leaves.len() as f64)
        };
        let mut arrivals: Vec<Arrivals> = self.crowds.iter().zip(0..).map(start).collect();
        let due =
            arrivals.iter_mut().enumerate().filter_map(|(index, it)| Some(Reverse((it.next()?, index)))).collect();
        Surge { crowds: &self.crowds, arrivals, due, for_sites: stream(seed, "crowd sites") }
    }
}

/// All crowds' requests, in time order.
pub(crate) struct Surge<'a> {
    crowds: &'a [(FlashCrowd, Target)],
    arrivals: Vec<Arrivals>,
    due: BinaryHeap<Reverse<(Interval, usize)>>,
    for_sites: Random,
}

impl Surge<'_> {
    #[inline]
    pub(crate) fn next_at(&self) -> Option<Interval> {
        self.due.peek().map(|&Reverse((at, _))| at)
    }

    pub(crate) fn pop(&mut self) -> Option<Request> {
        let Reverse((at, index)) = self.due.pop()?;
        self.due.extend(self.arrivals[index].next().map(|at| Reverse((at, index))));
        let (ref crowd, Target { document, size, rank, treatment, group }) = self.crowds[index];
        let site = crowd.leaves[self.for_sites.random_range(0..crowd.leaves.len())];
        Some(Request {
            at,
            site,
            document,
            size,
            rank,
            wanted: Wanted::Whole,
            treatment,
            group,
            stands_for: 1,
            cacheable: true,
            counted: true,
            logged: None,
        })
    }
}
