//! Which caches on a response's way keep a copy.
//!
//! Each cache that misses may add a note to the request. The vertex that serves it reads the notes and chooses
//! keepers, by their depth from the client. Each cache on the way back then has the last word.
//!
//! To add a rule, implement [`Placement`] in a file of its own and name it in [`RULES`].

mod copy_down;
mod everywhere;
mod filter;
mod optimal;
mod path;
mod probabilistic;

use cachetree_scenario::Invalid;

pub use self::path::{PathCache, best_keepers, path_cost};
use crate::Time;
use crate::cache::Store;
use crate::eviction::Eviction;
use crate::message::{Head, Request};

/// Makes a rule from what follows its name, and a seed that differs from cache to cache.
type Constructor = fn(&str, u64) -> Result<Box<dyn Placement>, Invalid>;

/// A name that ends in `P` takes a parameter there.
const RULES: &[(&str, Constructor)] = &[
    ("lce", |_, _| Ok(Box::new(everywhere::Everywhere))),
    ("lcd", |_, _| Ok(Box::new(copy_down::CopyDown { moves: false }))),
    ("mcd", |_, _| Ok(Box::new(copy_down::CopyDown { moves: true }))),
    ("prob-P", |chance, seed| Ok(Box::new(probabilistic::Probabilistic::new(chance, seed)?))),
    ("filter", |_, _| Ok(Box::<filter::Filter>::default())),
    ("opt", |_, _| Ok(Box::<optimal::Optimal>::default())),
];

/// The names that `placement` takes.
pub fn placement_rules() -> impl Iterator<Item = &'static str> {
    RULES.iter().map(|(name, _)| *name)
}

pub(crate) fn make(name: &str, seed: u64) -> Result<Box<dyn Placement>, Invalid> {
    let lower = name.to_ascii_lowercase();
    let found = RULES.iter().find_map(|(known, make)| match known.strip_suffix('P') {
        Some(prefix) => lower.strip_prefix(prefix).map(|parameter| make(parameter, seed)),
        None => (*known == lower).then(|| make("", seed)),
    });
    found.unwrap_or_else(|| Err(Invalid::unknown("placement", name, placement_rules())))
}

pub(crate) trait Placement: Send + std::fmt::Debug {
    /// At the vertex that serves `request`: bit `d` chooses the cache at depth `d`.
    fn choose(&self, request: &Request) -> u64;

    /// At a cache that passes `request` on. `request.depth` is this cache's.
    fn note(&mut self, _request: &mut Request, _store: &Store, _now: Time) {}

    /// At the vertex that serves `request`: answers what the notes ask. The origin has no `store`.
    fn reply(&self, _request: &Request, _head: &mut Head, _store: Option<&Store>) {}

    /// At the cache at `depth`: takes in that answer.
    fn learn(&self, _head: &Head, _depth: u8, _store: &mut Store) {}

    /// At the cache at `depth`, when the head comes back: whether to keep the document, which may not fit.
    fn keeps(&mut self, _request: &Request, head: &mut Head, depth: u8, fits: bool) -> bool {
        fits && is_chosen(head, depth)
    }

    /// At a cache that sends `head` down: adds what the caches below need to know.
    fn inform(&self, _head: &mut Head, _store: &Store) {}

    /// Whether a cache drops a copy once it has served it to a cache below.
    fn moves_copies(&self) -> bool {
        false
    }

    /// Whether evicted copies go to the next cache above.
    fn demotes(&self) -> bool {
        false
    }

    /// The order of eviction, where the rule has its own.
    fn eviction(&self) -> Option<Box<dyn Eviction>> {
        None
    }
}

fn is_chosen(head: &Head, depth: u8) -> bool {
    head.keepers >> depth & 1 == 1
}
