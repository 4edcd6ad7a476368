//! The network as a tree of vertices, some of which are named sites.

use serde::{Deserialize, Serialize};

use crate::spec::{self, Connections};
use crate::units::{Bandwidth, Capacity, Interval, Rate, Share, Size};
use crate::{Invalid, Located, Spot};

/// An index into [`Tree::vertices`].
pub type VertexId = u32;
/// An index into [`Tree::sites`].
pub type SiteId = u32;

/// The origin, the routers and the sites, joined by single hops.
#[derive(Clone, Debug)]
pub struct Tree {
    /// In depth-first order from the origin, so a subtree's ids are consecutive.
    pub vertices: Vec<Vertex>,
    /// In the order of their vertices: left to right, and a parent before its children.
    pub sites: Vec<Site>,
    /// From the edge up.
    pub tiers: Vec<Tier>,
    /// From the edge up.
    pub levels: Vec<Level>,
    /// The uplinks whose bandwidth follows from a `utilization`. It is unlimited until [`Tree::size_uplink`].
    pub sized_uplinks: Vec<SizedUplink>,
}

#[derive(Clone, Debug)]
pub struct Vertex {
    /// `None` for the origin.
    pub parent: Option<VertexId>,
    pub children: Vec<VertexId>,
    /// The hop to the parent.
    pub link: Link,
    /// That hop's index into [`Tree::levels`].
    pub level: usize,
    /// The site here; `None` for the origin and for the routers within uplinks.
    pub site: Option<SiteId>,
    /// The site here or nearest above; `None` where that is the origin.
    pub host: Option<SiteId>,
    /// One past the last vertex of this subtree.
    pub end: VertexId,
}

/// One hop, alike in both directions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    pub delay: Interval,
    pub bandwidth: Bandwidth,
    pub jitter: Interval,
    /// The share of packets lost.
    pub loss: Share,
    /// Counts where a connection starts with this hop, as does `tls`.
    pub connections: Connections,
    pub tls: bool,
}

/// A named place that may have a cache and clients.
#[derive(Clone, Debug)]
pub struct Site {
    pub name: String,
    /// An index into [`Tree::tiers`].
    pub tier: usize,
    pub vertex: VertexId,
    /// `None` below the origin.
    pub parent: Option<SiteId>,
    /// No site lies below it.
    pub is_leaf: bool,
    /// `None` for a router.
    pub cache: Option<CacheSettings>,
    pub freshness: Freshness,
    /// The rate of its own clients, where it differs from the workload's.
    pub rate: Option<Located<Rate>>,
    /// The hop to its clients.
    pub access: Link,
}

#[derive(Clone, Debug, PartialEq)]
pub struct CacheSettings {
    pub capacity: Capacity,
    /// Of the workload's distinct bytes. Until [`Tree::size_caches`] takes it, `capacity` is a stand-in.
    pub share: Option<Located<Share>>,
    /// `None` where the scenario names no policy.
    pub eviction: Option<Located<String>>,
    pub min_size: Size,
    pub max_size: Option<Size>,
    pub min_uses: u32,
}

/// One site's rules for the age of copies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Freshness {
    /// The longest that a copy lives from its arrival here.
    pub max_ttl: Option<Interval>,
    pub min_remaining: Interval,
    pub prefetch_below: Interval,
    pub revalidate: bool,
    pub stale_while_revalidate: Interval,
    pub stale_if_error: Interval,
}

#[derive(Clone, Debug)]
pub struct Tier {
    pub name: String,
}

/// All hops at one position in the uplinks of one tier.
#[derive(Clone, Debug)]
pub struct Level {
    pub tier: usize,
    /// 0 for the hop that leaves the site.
    pub hop: u32,
}

/// The uplinks of a tier, or of a node, that gave `utilization`.
#[derive(Clone, Debug)]
pub struct SizedUplink {
    pub name: String,
    pub utilization: Share,
    pub spot: Option<Spot>,
    /// The lower ends of all its hops.
    pub hops: Vec<VertexId>,
    /// The lower ends of its top hops.
    pub top: Vec<VertexId>,
}

impl Freshness {
    /// Whether an expired copy has any use.
    pub fn uses_expired_copies(&self) -> bool {
        self.revalidate || self.stale_while_revalidate.max(self.stale_if_error) > Interval::ZERO
    }
}

impl Link {
    pub const IDEAL: Self = Self {
        delay: Interval::ZERO,
        bandwidth: Bandwidth::UNLIMITED,
        jitter: Interval::ZERO,
        loss: Share(0.0),
        connections: Connections::PerRequest,
        tls: false,
    };

    /// This link with whatever `hop` gives.
    #[must_use]
    pub fn with(self, hop: spec::Hop) -> Self {
        Self {
            delay: hop.delay.unwrap_or(self.delay),
            bandwidth: hop.bandwidth.unwrap_or(self.bandwidth),
            jitter: hop.jitter.unwrap_or(self.jitter),
            loss: hop.loss.map_or(self.loss, |loss| loss.value),
            connections: hop.connections.map_or(self.connections, |connections| connections.value),
            tls: hop.tls.map_or(self.tls, |tls| tls.value),
        }
    }
}

impl Tree {
    pub const ORIGIN: VertexId = 0;

    pub fn vertex(&self, id: VertexId) -> &Vertex {
        &self.vertices[id as usize]
    }

    pub fn site(&self, id: SiteId) -> &Site {
        &self.sites[id as usize]
    }

    /// The sites with no site below them, left to right.
    pub fn leaves(&self) -> impl Iterator<Item = SiteId> + '_ {
        (0..).zip(&self.sites).filter(|(_, site)| site.is_leaf).map(|(id, _)| id)
    }

    /// The site called `name`.
    pub fn find(&self, name: &str) -> Result<SiteId, Invalid> {
        let names = || self.sites.iter().map(|site| site.name.as_str());
        let index = names().position(|known| known == name);
        index.map(|index| index as SiteId).ok_or_else(|| Invalid::unknown("node", name, names()))
    }

    /// `vertex`, then each vertex above it up to the origin.
    pub fn path_up(&self, vertex: VertexId) -> impl Iterator<Item = VertexId> + '_ {
        std::iter::successors(Some(vertex), |&id| self.vertex(id).parent)
    }

    /// Whether `vertex` is `root` or lies below it.
    pub fn contains(&self, root: VertexId, vertex: VertexId) -> bool {
        (root..self.vertex(root).end).contains(&vertex)
    }

    /// The lower ends of those hops of a site's uplink that carry no other branch.
    pub fn own_hops(&self, site: SiteId) -> Vec<VertexId> {
        let start = self.site(site).vertex;
        let is_private = |&id: &VertexId| {
            let vertex = self.vertex(id);
            id == start || (id != Self::ORIGIN && vertex.site.is_none() && vertex.children.len() == 1)
        };
        self.path_up(start).take_while(is_private).collect()
    }

    /// Gives the caches whose capacity is a share their bytes.
    pub fn size_caches(&mut self, distinct_bytes: u64) {
        for cache in self.sites.iter_mut().filter_map(|site| site.cache.as_mut()) {
            if let Some(share) = cache.share.take() {
                cache.capacity = Capacity::Bytes((share.0 * distinct_bytes as f64).round() as u64);
            }
        }
    }

    /// Refuses a capacity that is still a share, as where no workload is run.
    pub fn check_sized(&self) -> Result<(), Invalid> {
        let Some(share) = self.sites.iter().find_map(|site| site.cache.as_ref()?.share) else { return Ok(()) };
        Err(Invalid::new("this capacity is a share of a workload's bytes, and no workload is run here")
            .at(share.spot)
            .hint("give a size, such as `100MB`"))
    }

    /// Gives every hop of `sized_uplinks[index]` its bandwidth.
    pub fn size_uplink(&mut self, index: usize, bandwidth: Bandwidth) {
        for &vertex in &self.sized_uplinks[index].hops {
            self.vertices[vertex as usize].link.bandwidth = bandwidth;
        }
    }
}
