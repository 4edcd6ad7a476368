//! What `ctl status` and the metrics say of a live cluster.

use std::net::SocketAddr;

use cachetree_core::Scheme;
use cachetree_proto::v1::{NodeStatus, StatusResponse};
use cachetree_scenario::{HopId, Site, SiteId, Tree};

use super::state::State;
use crate::cluster::Cluster;

pub(super) fn of(cluster: &Cluster, state: &State, scheme: Scheme, metrics: SocketAddr) -> StatusResponse {
    let origin = cluster.counters.vertices[Tree::ORIGIN.index()].cache;
    let gateway = cluster.blueprint.gateway();
    let sites = cluster.blueprint.tree.site_ids();
    StatusResponse {
        scheme: scheme.to_string(),
        metrics_url: format!("http://{metrics}/metrics"),
        origin_url: gateway.map(|gateway| gateway.base.clone()),
        origin_requests: if gateway.is_some() { cluster.server_requests } else { origin.requests },
        origin_bytes: origin.bytes,
        origin_is_killed: state.is_origin_killed,
        nodes: sites.map(|site| of_node(cluster, state, scheme, site)).collect(),
    }
}

fn of_node(cluster: &Cluster, state: &State, scheme: Scheme, id: SiteId) -> NodeStatus {
    let (tree, counters) = (&cluster.blueprint.tree, &cluster.counters);
    let site = tree.site(id);
    let member = &cluster.members[cluster.blueprint.layout.process_of(site.vertex) as usize];
    let (addresses, counted) = (member.addresses.as_ref(), &counters.vertices[site.vertex.index()]);
    let uplinks = uplinks_in_use(tree, site, scheme);
    let cut = || uplinks.iter().filter(|(_, hop)| state.cut.contains(hop));
    let body_bytes = |hop| match hop {
        HopId::Tree(_) => counted.down.body_bytes + counted.up.body_bytes,
        HopId::Crossing(index) => {
            let crossing = counters.crossing(index);
            crossing.down.body_bytes + crossing.up.body_bytes
        }
    };
    let software = site.software().filter(|_| scheme.stores_at(site));
    let if_seen = |count: u64| software.is_none().then_some(count);
    let software_pid = cluster.software_pids.get(&site.vertex).filter(|_| !state.killed.contains(&id));
    NodeStatus {
        name: site.name.clone(),
        tier: tree.tiers[site.tier].name.clone(),
        url: addresses.and_then(|it| it.http.get(&site.vertex)).map(|address| format!("http://{address}")),
        grpc: addresses.map(|it| it.grpc.to_string()).unwrap_or_default(),
        pid: software_pid.copied().unwrap_or(member.pid),
        software: software.map(|software| software.program.to_string()),
        has_cache: scheme.stores_at(site),
        is_killed: state.killed.contains(&id),
        is_paused: state.paused.contains(&id),
        is_cut: cut().count() == uplinks.len(),
        requests: counted.cache.requests,
        hits: counted.cache.hits,
        peer_hits: counted.cache.peer_hits,
        evictions: if_seen(counted.cache.evictions),
        stored_objects: if_seen(counted.holdings.objects),
        stored_bytes: if_seen(counted.holdings.bytes),
        uplink_bytes: uplinks.iter().map(|&(_, hop)| body_bytes(hop)).sum(),
        client_requests: counted.clients.requests,
        client_errors: counted.clients.errors,
        client_seconds: counted.clients.total_s,
        parents: uplinks.iter().map(|&(name, _)| name.to_owned()).collect(),
        cut_parents: cut().map(|&(name, _)| name.to_owned()).collect(),
    }
}

/// The name at the other end of each, and its first hop.
fn uplinks_in_use<'a>(tree: &'a Tree, site: &Site, scheme: Scheme) -> Vec<(&'a str, HopId)> {
    if let (Scheme::Direct, Some(hop)) = (scheme, site.direct) {
        return vec![("origin", hop)];
    }
    let name = |parent: Option<SiteId>| parent.map_or("origin", |parent| tree.site(parent).name.as_str());
    site.uplinks.iter().map(|uplink| (name(uplink.parent), uplink.hop)).collect()
}
