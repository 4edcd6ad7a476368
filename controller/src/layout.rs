//! Which process hosts which vertex.

use cachetree_proto::ProcessId;
use cachetree_scenario::spec::Processes;
use cachetree_scenario::{Tree, VertexId};

/// A site's process also hosts its clients and the routers below it. A vertex's parent is never in a later process.
#[derive(Clone, Debug)]
pub struct Layout {
    /// By vertex.
    process_of: Vec<ProcessId>,
    /// By process.
    hosted: Vec<Vec<VertexId>>,
}

impl Layout {
    pub fn new(tree: &Tree, processes: Processes) -> Self {
        // The origin is place 0, and the sites follow in depth-first order, so a run of places keeps subtrees together.
        let places = tree.sites.len() as u64 + 1;
        let count = u64::from(Self::count(tree, processes));
        let place = |host: Option<u32>| host.map_or(0, |site| u64::from(site) + 1);
        let process_of: Vec<_> =
            tree.vertices.iter().map(|it| (place(it.host) * count / places) as ProcessId).collect();
        let mut hosted = vec![Vec::new(); count as usize];
        (0..).zip(&process_of).for_each(|(vertex, &process)| hosted[process as usize].push(vertex));
        Self { process_of, hosted }
    }

    /// How many processes [`Self::new`] would lay out.
    pub fn count(tree: &Tree, processes: Processes) -> u32 {
        let places = tree.sites.len() as u32 + 1;
        match processes {
            Processes::PerCache => places,
            Processes::Count(count) => places.min(count),
        }
    }

    pub fn processes(&self) -> u32 {
        self.hosted.len() as u32
    }

    pub(crate) fn process_of(&self, vertex: VertexId) -> ProcessId {
        self.process_of[vertex as usize]
    }

    pub(crate) fn hosted_by(&self, process: ProcessId) -> &[VertexId] {
        &self.hosted[process as usize]
    }

    /// The vertices one hop from those of `process` that others host, each with its process.
    pub(crate) fn neighbours(&self, tree: &Tree, process: ProcessId) -> Vec<(VertexId, ProcessId)> {
        let vertices = self.hosted_by(process).iter().map(|&vertex| tree.vertex(vertex));
        let near = vertices.flat_map(|vertex| vertex.parent.iter().chain(&vertex.children));
        near.map(|&vertex| (vertex, self.process_of(vertex))).filter(|&(_, other)| other != process).collect()
    }

    /// By process: one of `hosts`. Each subtree that is no larger than a host's share stays whole.
    pub(crate) fn spread(&self, tree: &Tree, hosts: usize) -> Vec<usize> {
        let count = self.hosted.len();
        let mut host_of = Vec::with_capacity(count);
        while let Some(&root) = self.hosted.get(host_of.len()).and_then(|vertices| vertices.first()) {
            let subtree = (root..tree.vertex(root).end).map(|vertex| self.process_of(vertex) as usize + 1).max();
            let size = subtree.unwrap_or(0).saturating_sub(host_of.len());
            let size = if (1..=count.div_ceil(hosts)).contains(&size) { size } else { 1 };
            host_of.resize(host_of.len() + size, (2 * host_of.len() + size) * hosts / (2 * count));
        }
        host_of
    }

    /// The origin and the sites in `process`, by name.
    fn places<'a>(&self, tree: &'a Tree, process: ProcessId) -> impl Iterator<Item = &'a str> {
        let name = |&vertex: &VertexId| match tree.vertex(vertex).site {
            Some(site) => Some(tree.site(site).name.as_str()),
            None => (vertex == Tree::ORIGIN).then_some("origin"),
        };
        self.hosted_by(process).iter().filter_map(name)
    }

    /// Whether `process` holds one site and no more, so that killing it kills that cache alone.
    pub(crate) fn is_dedicated(&self, tree: &Tree, process: ProcessId) -> bool {
        self.places(tree, process).count() == 1
    }

    pub(crate) fn name(&self, tree: &Tree, process: ProcessId) -> String {
        let mut places = self.places(tree, process);
        match (places.next().unwrap_or_default(), places.count()) {
            (first, 0) => first.to_owned(),
            (first, more) => format!("{first} and {more} more"),
        }
    }
}

#[cfg(test)]
mod tests {
    use cachetree_scenario::Document;

    use super::*;

    #[test]
    fn subtrees_stay_whole_on_their_hosts() -> Result<(), Box<dyn std::error::Error>> {
        let text =
            "topology: { degree: 3, tiers: [{ name: edge }, { name: middle }, { name: top, uplink: { hops: 2 } }] }";
        let tree = Document::parse("s", text)?.scenario()?.tree;
        let layout = Layout::new(&tree, Processes::PerCache);
        assert_eq!(layout.spread(&tree, 3), [0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2]);
        assert_eq!(layout.spread(&tree, 2), [0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1]);
        assert_eq!(Layout::new(&tree, Processes::Count(2)).spread(&tree, 2), [0, 1]);
        Ok(())
    }
}
