//! A trace's query parameters, and its documents as they would be named without some of them.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Arc, PoisonError};

use cachetree_scenario::{Invalid, is_unprintable};
use xxhash_rust::xxh3::xxh3_64;

use super::contents::Trace;
use super::sieve::{parameters_of, without_parameters, without_variant};
use crate::glob::{Glob, escape_glob};

/// Only this many documents with a query are examined. The first ones stand for all.
const MOST_DOCUMENTS: usize = 100_000;
const MOST_PARAMETERS: usize = 16;
const LONGEST_KEY: usize = 60;
/// Sizes that differ by less than both of these may be of one document, since logged sizes often count headers.
const SAME_SIZE: (f64, u64) = (0.02, 32);
/// A parameter selects the content if so many of the documents that it tells apart differ in size.
const MANY_DIFFER: f64 = 0.3;

/// A query parameter, or several that come together.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    /// As `ignore_query` takes them.
    pub globs: Vec<String>,
    /// The requests that have the parameter. Estimated in a very large log, as is `duplicates`.
    pub requests: u64,
    /// The documents that would be one with another without it.
    pub duplicates: u64,
    /// The duplicates mostly differ in size, so the parameter belongs in the cache key.
    pub selects_content: bool,
}

#[derive(Clone, Copy)]
struct Document<'a> {
    name: &'a [u8],
    requests: u64,
    size: u64,
}

/// `name` without the parameters that are ignored, and with its variant.
fn shortened<'b>(name: &[u8], is_ignored: impl Fn(&[u8]) -> bool, buffer: &'b mut Vec<u8>) -> &'b [u8] {
    let plain = without_variant(name);
    buffer.clear();
    without_parameters(plain, is_ignored, buffer);
    buffer.extend_from_slice(&name[plain.len()..]);
    buffer
}

impl Trace {
    /// From the one that most requests have.
    pub(super) fn parameters(&self) -> &[Parameter] {
        self.matches.parameters.get_or_init(|| self.find_parameters())
    }

    fn find_parameters(&self) -> Vec<Parameter> {
        let with_query = || self.names.texts().filter(|(_, name)| memchr::memchr(b'?', name).is_some());
        let described = |(number, name): (u32, _)| Document {
            name,
            requests: self.names.count(number),
            size: self.sizes[number as usize],
        };
        let documents: Vec<_> = with_query().take(MOST_DOCUMENTS).map(described).collect();
        let rest = || with_query().skip(MOST_DOCUMENTS).map(described);
        let sampled: u64 = documents.iter().map(|it| it.requests).sum();
        let scale = 1.0 + rest().map(|it| it.requests).sum::<u64>() as f64 / sampled.max(1) as f64;
        let mut found = Vec::new();
        for family in families(&documents) {
            let together = self.judge(&family, &documents);
            match (&family[..], together.selects_content) {
                ([_], _) | (_, false) => found.push((family, together)),
                _ => found.extend(family.iter().map(|&key| (vec![key], self.judge(&[key], &documents)))),
            }
        }
        // A parameter that differs in each request hides what the others do, until it is left out.
        let splits = |(_, parameter): &&(_, Parameter)| parameter.duplicates > 0 && !parameter.selects_content;
        let noise: Vec<&str> = found.iter().filter(splits).flat_map(|(keys, _)| keys.clone()).collect();
        let (mut seen, mut buffer) = (HashSet::new(), Vec::new());
        let is_noise = |key: &[u8]| noise.iter().any(|own| own.as_bytes() == key);
        let is_new = |document: &Document| seen.insert(xxh3_64(shortened(document.name, is_noise, &mut buffer)));
        let distinct: Vec<_> = documents.iter().copied().filter(is_new).collect();
        for (keys, parameter) in found.iter_mut().filter(|(_, it)| it.duplicates == 0 && !noise.is_empty()) {
            let has_it = |it: &Document| parameters_of(it.name).any(|it| keys.iter().any(|key| key.as_bytes() == it.0));
            let own: Vec<_> = distinct.iter().copied().filter(has_it).collect();
            parameter.selects_content = self.judge(&[&keys[..], &noise].concat(), &own).selects_content;
        }
        let mut found: Vec<_> = found.into_iter().map(|(_, parameter)| parameter).collect();
        for Parameter { requests, duplicates, .. } in &mut found {
            [requests, duplicates].into_iter().for_each(|count| *count = (*count as f64 * scale) as u64);
        }
        found.sort_by_key(|parameter| std::cmp::Reverse(parameter.requests));
        found
    }

    fn judge(&self, keys: &[&str], documents: &[Document]) -> Parameter {
        let is_ignored = |key: &[u8]| keys.iter().any(|own| own.as_bytes() == key);
        let (mut sizes, mut buffer) = (HashMap::new(), Vec::new());
        let (mut requests, mut duplicates, mut differing) = (0, 0, 0);
        for document in documents.iter().filter(|it| parameters_of(without_variant(it.name)).any(|it| is_ignored(it.0)))
        {
            requests += document.requests;
            let name = shortened(document.name, is_ignored, &mut buffer);
            let plain = self.names.find(name).map(|number| self.sizes[number as usize]);
            if let Some(other) = plain.or_else(|| sizes.insert(xxh3_64(name), document.size)) {
                let gap = other.abs_diff(document.size);
                duplicates += 1;
                differing += u64::from(gap > SAME_SIZE.1 && gap as f64 > SAME_SIZE.0 * other as f64);
            }
        }
        let globs = match keys.first().and_then(|first| stem(first)) {
            Some(own) if keys.len() > 1 && keys.iter().all(|key| stem(key) == Some(own)) => {
                vec![escape_glob(own) + "*"]
            }
            // By itself, that word stands for every parameter.
            _ => keys.iter().map(|&key| if key == "all" { "[a]ll".to_owned() } else { escape_glob(key) }).collect(),
        };
        Parameter { globs, requests, duplicates, selects_content: differing as f64 > MANY_DIFFER * duplicates as f64 }
    }

    /// By number: what the engines call each document once the parameters that fit `globs` are no part of its name.
    pub(super) fn identities_without(&self, globs: &[String]) -> Result<Arc<[u64]>, Invalid> {
        let mut known = self.matches.identities.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, identities)) = known.iter().find(|(other, _)| other == globs) {
            return Ok(Arc::clone(identities));
        }
        let ignored = globs.iter().map(|glob| Glob::check(&glob.as_str().into())).collect::<Result<Vec<_>, _>>()?;
        let (mut identities, mut buffer) = (Vec::from_iter(self.names.all().iter().map(|it| it.identity)), Vec::new());
        for (number, name) in self.names.texts().filter(|(_, name)| memchr::memchr(b'?', name).is_some()) {
            let name = shortened(name, |key| ignored.iter().any(|glob| glob.matches(key)), &mut buffer);
            identities[number as usize] = xxh3_64(name);
        }
        let identities = Arc::<[u64]>::from(identities);
        known.push((globs.to_vec(), Arc::clone(&identities)));
        Ok(identities)
    }
}

/// `utm_` of `utm_source`.
fn stem(key: &str) -> Option<&str> {
    key.find('_').filter(|&at| at > 0).map(|at| &key[..=at])
}

/// The commonest keys, in sets that share a stem or always come together. Dropping only one of a set gains nothing.
fn families<'a>(documents: &[Document<'a>]) -> Vec<Vec<&'a str>> {
    // By key: its requests, and a hash of the set of its documents.
    let mut seen = HashMap::<&[u8], (u64, u64)>::new();
    for document in documents {
        let hash = xxh3_64(document.name);
        for (key, _) in parameters_of(without_variant(document.name)) {
            let (requests, set) = seen.entry(key).or_default();
            (*requests, *set) = (*requests + document.requests, set.wrapping_add(hash));
        }
    }
    let is_a_name = |key: &&str| (1..=LONGEST_KEY).contains(&key.len()) && !key.contains(is_unprintable);
    let named = seen.into_iter().filter_map(|(key, it)| Some((it, str::from_utf8(key).ok().filter(is_a_name)?)));
    let mut keys: Vec<_> = named.collect();
    keys.sort_unstable_by_key(|&((requests, _), key)| (std::cmp::Reverse(requests), key));
    keys.truncate(MOST_PARAMETERS);
    let mut families = BTreeMap::<_, Vec<&str>>::new();
    for &((_, set), key) in &keys {
        let shared_stem = stem(key).filter(|&own| keys.iter().any(|it| it.1 != key && stem(it.1) == Some(own)));
        families.entry(shared_stem.ok_or(set)).or_default().push(key);
    }
    families.into_values().collect()
}
