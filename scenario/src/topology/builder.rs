//! Adds vertices to a tree in depth-first order, within limits.

use std::collections::HashMap;

use crate::units::Share;
use crate::{Invalid, Level, Link, Located, Site, SiteId, SizedUplink, Tier, Tree, Vertex, VertexId};

pub(super) const MAX_VERTICES: usize = 500_000;
/// A response names the caches that are to keep it in one 64-bit mask.
pub(crate) const MAX_SITE_DEPTH: usize = 64;

pub(super) struct Builder {
    tree: Tree,
    levels: HashMap<(usize, u32), usize>,
    sized: HashMap<String, usize>,
}

/// One hop of a named uplink, to be added.
pub(super) struct Hop<'a> {
    pub(super) uplink: &'a str,
    pub(super) tier: usize,
    pub(super) index: u32,
    pub(super) is_top: bool,
    pub(super) link: Link,
    pub(super) utilization: Option<Located<Share>>,
}

pub(super) fn too_large() -> Invalid {
    Invalid::new(format!("the tree has more than the limit of {MAX_VERTICES} caches and routers"))
        .hint("each hop between tiers multiplies the tree by `degree`: lower one of the two")
}

pub(super) fn too_deep() -> Invalid {
    Invalid::new(format!("the tree is deeper than the limit of {MAX_SITE_DEPTH} tiers or nodes"))
}

impl Builder {
    pub(super) fn new(tiers: Vec<Tier>) -> Self {
        let origin =
            Vertex { parent: None, children: Vec::new(), link: Link::IDEAL, level: 0, site: None, host: None, end: 1 };
        let tree =
            Tree { vertices: vec![origin], sites: Vec::new(), tiers, levels: Vec::new(), sized_uplinks: Vec::new() };
        Self { tree, levels: HashMap::new(), sized: HashMap::new() }
    }

    /// Hangs a router below `parent`.
    pub(super) fn add_hop(&mut self, parent: VertexId, hop: &Hop<'_>) -> Result<VertexId, Invalid> {
        let tree = &mut self.tree;
        if tree.vertices.len() >= MAX_VERTICES {
            return Err(too_large());
        }
        let id = tree.vertices.len() as VertexId;
        let known = self.levels.len();
        let level = *self.levels.entry((hop.tier, hop.index)).or_insert(known);
        let host = tree.vertex(parent).host;
        let vertex =
            Vertex { parent: Some(parent), children: Vec::new(), link: hop.link, level, site: None, host, end: id + 1 };
        tree.vertices.push(vertex);
        tree.vertices[parent as usize].children.push(id);
        if let Some(Located { value: utilization, spot }) = hop.utilization {
            let index = *self.sized.entry(hop.uplink.to_owned()).or_insert_with(|| {
                let name = hop.uplink.to_owned();
                tree.sized_uplinks.push(SizedUplink { name, utilization, spot, hops: Vec::new(), top: Vec::new() });
                tree.sized_uplinks.len() - 1
            });
            tree.sized_uplinks[index].hops.push(id);
            tree.sized_uplinks[index].top.extend(hop.is_top.then_some(id));
        }
        Ok(id)
    }

    /// Makes the router at `vertex` a site like `site`.
    pub(super) fn add_site(&mut self, vertex: VertexId, site: Site) {
        let id = Some(self.tree.sites.len() as SiteId);
        let place = &mut self.tree.vertices[vertex as usize];
        let parent = std::mem::replace(&mut place.host, id);
        place.site = id;
        if let Some(parent) = parent {
            self.tree.sites[parent as usize].is_leaf = false;
        }
        self.tree.sites.push(Site { vertex, parent, is_leaf: true, ..site });
    }

    pub(super) fn finish(self) -> Tree {
        let mut tree = self.tree;
        let mut levels: Vec<_> = self.levels.into_iter().collect();
        levels.sort_unstable();
        let mut sorted_index = vec![0; levels.len()];
        for (index, &(_, unsorted)) in levels.iter().enumerate() {
            sorted_index[unsorted] = index;
        }
        tree.levels = levels.into_iter().map(|((tier, hop), _)| Level { tier, hop }).collect();
        for id in (0..tree.vertices.len()).rev() {
            tree.vertices[id].level = sorted_index[tree.vertices[id].level];
            if let Some(&last) = tree.vertices[id].children.last() {
                tree.vertices[id].end = tree.vertex(last).end;
            }
        }
        tree
    }
}
