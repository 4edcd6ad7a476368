//! Which of a trace's documents fit a glob. It is worked out once, however many runs ask.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::contents::Trace;
use super::parameters::Parameter;
use super::sieve::without_variant;
use crate::glob::Glob;
use crate::groups;

/// How a document's name fits a glob.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fit {
    Not,
    Whole,
    /// Only once its query is taken off.
    WithoutQuery,
}

/// Four documents to a byte.
pub(super) struct Fits(Vec<u8>);

impl Fits {
    #[inline]
    pub(super) fn of(&self, document: usize) -> Fit {
        match self.0[document / 4] >> (document % 4 * 2) & 0b11 {
            0 => Fit::Not,
            1 => Fit::Whole,
            _ => Fit::WithoutQuery,
        }
    }
}

/// The globs of some query parameters, and the documents' identities without those.
type Renamed = (Vec<String>, Arc<[u64]>);

/// What has been worked out from a trace's names.
#[derive(Default)]
pub(super) struct Matches {
    pub(super) parameters: OnceLock<Vec<Parameter>>,
    /// By the parameters that are left out.
    pub(super) identities: Mutex<Vec<Renamed>>,
    known: Mutex<Vec<(Glob, Arc<Fits>)>>,
    groups: OnceLock<Vec<String>>,
}

impl Trace {
    pub(super) fn fits(&self, globs: &[Glob]) -> Vec<Arc<Fits>> {
        let mut known = self.matches.known.lock().unwrap_or_else(PoisonError::into_inner);
        let is_new = |glob: &&Glob| known.iter().all(|(other, _)| other != *glob);
        let mut new: Vec<_> =
            globs.iter().filter(is_new).map(|it| (it, vec![0; self.names.len().div_ceil(4)])).collect();
        let documents = if new.is_empty() { 0 } else { self.names.len() };
        for document in 0..documents {
            let name = self.names.get(document as u32);
            let name = without_variant(&name);
            let path = memchr::memchr(b'?', name).map(|mark| &name[..mark]);
            for (glob, fits) in &mut new {
                let fit = match glob.matches(name) {
                    true => Fit::Whole,
                    false if path.is_some_and(|path| glob.matches(path)) => Fit::WithoutQuery,
                    false => Fit::Not,
                };
                fits[document / 4] |= (fit as u8) << (document % 4 * 2);
            }
        }
        known.extend(new.into_iter().map(|(glob, fits)| (glob.clone(), Arc::new(Fits(fits)))));
        globs.iter().filter_map(|glob| known.iter().find(|it| it.0 == *glob)).map(|it| Arc::clone(&it.1)).collect()
    }

    /// The globs of the groups that its names show.
    pub(super) fn groups(&self) -> &[String] {
        self.matches.groups.get_or_init(|| {
            let described = |(number, name): (u32, _)| {
                let requests = self.names.count(number) * u64::from(self.stands_for(number));
                (without_variant(name), requests, self.sizes[number as usize])
            };
            groups::find(self.names.texts().map(described))
        })
    }
}
