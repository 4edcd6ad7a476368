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
        let count = match processes {
            Processes::PerCache => places,
            Processes::Count(count) => places.min(count.into()),
        };
        let place = |host: Option<u32>| host.map_or(0, |site| u64::from(site) + 1);
        let process_of: Vec<_> =
            tree.vertices.iter().map(|it| (place(it.host) * count / places) as ProcessId).collect();
        let mut hosted = vec![Vec::new(); count as usize];
        (0..).zip(&process_of).for_each(|(vertex, &process)| hosted[process as usize].push(vertex));
        Self { process_of, hosted }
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
