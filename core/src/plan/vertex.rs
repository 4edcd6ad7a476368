//! What one vertex needs to know of the tree.

use std::sync::Arc;

use cachetree_cache::Settings;
use cachetree_scenario::{Link, Tree, VertexId};
use serde::{Deserialize, Serialize};

use crate::counters::Lane;
use crate::ids::{GroupId, PortId};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct VertexPlan {
    pub id: VertexId,
    /// One past the last vertex of its subtree.
    pub end: VertexId,
    /// The parent, this vertex's port there, and the hop.
    pub parent: Option<(VertexId, PortId, Link)>,
    pub children: Vec<(VertexId, Link)>,
    /// At a site: the hop to its clients.
    pub access: Option<Link>,
    pub cache: Option<CachePlan>,
    /// The groups whose hints it keeps, in order, and whether each lies wholly below it.
    pub groups: Vec<(GroupId, bool)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CachePlan {
    pub settings: Settings,
    /// A cache lies above it.
    pub has_parent: bool,
    pub group: Option<Group>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Group {
    pub id: GroupId,
    /// Empty under `hints`, where no member needs to know the others.
    pub members: Arc<[VertexId]>,
}

/// One end of a hop.
pub(crate) struct PortPlan {
    pub(crate) towards: Towards,
    pub(crate) link: Link,
    /// Where what leaves by it is counted.
    pub(crate) lane: Lane,
}

pub(crate) enum Towards {
    /// With the hop's port there.
    Vertex(VertexId, PortId),
    Clients,
    /// The user's own server, above the origin.
    Gateway,
}

impl VertexPlan {
    pub fn parent(&self) -> Option<VertexId> {
        self.parent.map(|(parent, ..)| parent)
    }

    pub fn children(&self) -> impl Iterator<Item = VertexId> {
        self.children.iter().map(|&(child, _)| child)
    }

    pub fn has_cache(&self) -> bool {
        self.cache.is_some()
    }

    /// In the order of their ids.
    pub(crate) fn ports(&self) -> impl Iterator<Item = PortPlan> {
        let (towards, link) = match self.parent {
            Some((parent, port, link)) => (Towards::Vertex(parent, port), link),
            None => (Towards::Gateway, Link::IDEAL),
        };
        let down = |&(child, link)| PortPlan {
            towards: Towards::Vertex(child, PortId::PARENT),
            link,
            lane: Lane::Down(child),
        };
        let clients = self.access.map(|link| PortPlan { towards: Towards::Clients, link, lane: Lane::Access(self.id) });
        [PortPlan { towards, link, lane: Lane::Up(self.id) }]
            .into_iter()
            .chain(self.children.iter().map(down))
            .chain(clients)
    }

    pub(crate) fn client_port(&self) -> PortId {
        PortId(self.children.len() as u32 + 1)
    }
}

/// The port of `parent` that leads to `child`.
pub(super) fn port_of(tree: &Tree, parent: VertexId, child: VertexId) -> PortId {
    PortId(tree.vertex(parent).children.partition_point(|&sibling| sibling <= child) as u32)
}
