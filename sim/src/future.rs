//! Tells the caches that evict by `belady` which requests will come.

use std::collections::HashSet;

use cachetree_cache::{BELADY, Future};
use cachetree_core::{Asked, Plan, Scheme};
use cachetree_scenario::{Invalid, Located, Site, Tree};

/// The sites that store under `scheme` and evict by `belady`, each with the place that says so.
fn seers(tree: &Tree, scheme: Scheme) -> impl Iterator<Item = (&Site, &Located<String>)> {
    tree.sites.iter().filter(move |site| scheme.stores_at(site)).filter_map(|site| {
        let policy = site.cache.as_ref()?.eviction.as_ref()?;
        policy.eq_ignore_ascii_case(BELADY).then_some((site, policy))
    })
}

/// The setting that makes a run of `scheme` need the future, if there is one.
pub fn needs_future(tree: &Tree, scheme: Scheme) -> Option<&Located<String>> {
    seers(tree, scheme).next().map(|(_, policy)| policy)
}

/// Refuses `belady` at a cache that other nodes ask, since what they ask depends on what they have kept.
pub fn check_future(tree: &Tree, scheme: Scheme) -> Result<(), Invalid> {
    if needs_future(tree, scheme).is_none() {
        return Ok(());
    }
    let peers: HashSet<_> = scheme.groups(tree).into_iter().flatten().collect();
    for (site, policy) in seers(tree, scheme) {
        let (who, hint) = if !site.is_leaf {
            ("the nodes below", "set it on the lowest tier alone")
        } else if site.cache.as_ref().is_some_and(|cache| cache.slice.is_some()) {
            ("how documents are cut into slices", "remove `slice`")
        } else if peers.contains(&site.vertex) {
            ("its peers", "use the scheme `hierarchical` or `edge-only`")
        } else {
            continue;
        };
        let reason = format!("under `{scheme}` those at `{}` depend on {who}", site.name);
        return Err(Invalid::new(format!("`belady` must know the coming requests, and {reason}"))
            .at(policy.spot)
            .hint(hint));
    }
    Ok(())
}

/// Gives the caches of `plan` their future, if one needs it. Only then is `requests` called, for all of the run.
pub fn foretell<I: Iterator<Item = Asked>>(
    plan: &mut Plan,
    tree: &Tree,
    scheme: Scheme,
    requests: impl FnOnce() -> I,
) -> Result<(), Invalid> {
    if needs_future(tree, scheme).is_none() {
        return Ok(());
    }
    check_future(tree, scheme)?;
    let future = Future::new(requests().map(|asked| asked.is_cacheable.then_some((asked.site, asked.document))));
    for cache in plan.vertices.iter_mut().filter_map(|vertex| vertex.cache.as_mut()) {
        cache.settings.future = Some(future.clone());
    }
    Ok(())
}
