//! A site's cache through kills and restarts.

use cachetree_cache::hooks::Coming;
use cachetree_cache::{Cache, DocumentKey, History, Settings, Time, VariantKey};
use cachetree_scenario::{Invalid, VertexId};

use crate::log::HeldCopy;
use crate::plan::{OwnRules, VertexPlan};
use crate::rules::Rules;

#[derive(Debug)]
pub(crate) struct Housing {
    /// `None` for a router, and while the cache is killed.
    cache: Option<Box<Cache>>,
    /// `None` for a router.
    lasting: Option<Box<Lasting>>,
}

/// What outlives a kill.
#[derive(Debug)]
struct Lasting {
    vertex: VertexId,
    settings: Settings,
    own: Option<Box<OwnRules>>,
    /// The cache's history, while the cache is killed.
    history: Option<History>,
}

impl Lasting {
    fn new_cache(&mut self, rules: &Rules) -> Result<Box<Cache>, Invalid> {
        let own = self.own.as_ref().map(|own| own.policies(&self.settings, &rules.hooks)).unwrap_or_default();
        let mut cache = Cache::new(self.vertex, &self.settings, &rules.placement, rules.seed, own)?;
        if let Some(history) = self.history.take() {
            cache.inherit(history);
        }
        Ok(Box::new(cache))
    }
}

impl Housing {
    pub(super) fn new(plan: &VertexPlan, rules: &Rules) -> Result<Self, Invalid> {
        let mut lasting = plan.cache.as_ref().map(|cache| {
            Box::new(Lasting {
                vertex: plan.id,
                settings: cache.settings.clone(),
                own: plan.own.clone(),
                history: None,
            })
        });
        Ok(Self { cache: lasting.as_mut().map(|it| it.new_cache(rules)).transpose()?, lasting })
    }

    /// Whether it has a cache, alive or killed.
    pub(super) fn is_for_a_cache(&self) -> bool {
        self.lasting.is_some()
    }

    #[inline]
    pub(super) fn cache(&self) -> Option<&Cache> {
        self.cache.as_deref()
    }

    #[inline]
    pub(super) fn cache_mut(&mut self) -> Option<&mut Cache> {
        self.cache.as_deref_mut()
    }

    /// The cache, for a caller that holds one of its slots, misses or fills.
    #[inline]
    pub(super) fn living(&mut self) -> &mut Cache {
        self.cache_mut().expect("slots, misses and fills go with their cache when it is killed")
    }

    pub(super) fn kill(&mut self, now: Time) {
        if let Some((cache, lasting)) = self.cache.take().zip(self.lasting.as_mut()) {
            lasting.history = cache.into_history(now);
        }
    }

    /// Returns whether it has made a new cache.
    pub(super) fn restart(&mut self, rules: &Rules) -> bool {
        let (None, Some(lasting)) = (&self.cache, &mut self.lasting) else { return false };
        self.cache = lasting.new_cache(rules).ok();
        debug_assert!(self.cache.is_some(), "the same settings made a cache before");
        true
    }

    /// For a killed cache in a new process: it had these copies in the old one.
    pub(crate) fn inherit(&mut self, keys: &[VariantKey]) {
        if let Some(history) = self.lasting.as_mut().and_then(|it| it.history.as_mut()) {
            keys.iter().for_each(|&key| history.note_loss(key));
        }
    }

    /// See [`Cache::foresee`].
    pub(crate) fn foresee(&mut self, requests: Option<Vec<Coming>>) {
        if let Some(cache) = &mut self.cache {
            cache.foresee(requests);
        }
    }

    /// The document of each copy held, in order.
    pub(crate) fn documents(&self) -> Vec<u64> {
        let mut documents: Vec<_> = self.cache.iter().flat_map(|it| it.copies()).map(|it| it.document().0).collect();
        documents.sort_unstable();
        documents
    }

    pub(crate) fn copies_of(&self, document: DocumentKey, now: Time) -> impl Iterator<Item = HeldCopy> {
        self.cache().zip(self.lasting.as_deref()).into_iter().flat_map(move |(cache, lasting)| {
            let held = move |copy| HeldCopy::of(&copy, lasting.vertex, &lasting.settings.freshness, now);
            cache.copies_of(document, now).filter_map(held)
        })
    }
}
