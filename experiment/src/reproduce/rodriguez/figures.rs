//! The paper's figures, from the fitted parameters.

use cachetree_model::Cooperation::{self, Distributed, Hierarchical, Hybrid};
use cachetree_model::rodriguez::{Model, Parameters};

use super::terms::{
    Metric, UNCONGESTED, connection_ms, national_links, regional_links, total_ms_of_200_kb, transmission_ms, under,
};
use crate::reproduce::claim::known;
use crate::reproduce::figure::{curve, decades, figure, linear, logarithmic};
use crate::reproduce::{Axis, Figure};

const POPULARITY: Axis = logarithmic("requests a day for the document");
const GROUP: Axis = logarithmic("k");
const CONNECTION: Axis = linear("connection time in ms");
const TRANSMISSION: Axis = linear("transmission time in ms");
const LINKS: Axis = linear("links a request");

fn name(scheme: Cooperation) -> String {
    match scheme {
        Hybrid(k) => format!("hybrid-{k}"),
        Hierarchical => "hierarchical".to_owned(),
        Distributed => "distributed".to_owned(),
        Cooperation::EdgeOnly => "edge-only".to_owned(),
    }
}

fn popularities() -> impl Iterator<Item = f64> {
    decades(-1, 6, 5)
}

/// The two pure schemes, and a hybrid for each of `ks`.
fn by_popularity(title: &str, model: &Model, ks: &[u32], y: Axis, metric: Metric) -> Figure {
    let schemes = [Hierarchical, Distributed].into_iter().chain(ks.iter().copied().map(Hybrid));
    let curves = schemes.map(|scheme| {
        let architecture = under(model, scheme);
        curve(name(scheme), popularities(), |requests| metric(&architecture.document(requests)))
    });
    figure(title, POPULARITY, y, curves)
}

pub(super) fn figures(fitted: Parameters) -> Vec<Figure> {
    let (model, calm) = (&fitted.model(), &Parameters { congestion: UNCONGESTED, ..fitted }.model());
    let [hierarchical, distributed] = [Hierarchical, Distributed].map(|scheme| under(model, scheme));
    let traffic = [(Hierarchical, &hierarchical), (Distributed, &distributed)]
        .map(|(scheme, it)| curve(name(scheme), 0..6u8, |level| it.link_rate(level.into())));
    let loads = [("distributed", &distributed, 0), ("regional", &hierarchical, 1), ("national", &hierarchical, 2)]
        .map(|(name, it, tier)| curve(name, popularities(), |requests| it.document(requests).cache_load(tier)));
    let copies = curve("ratio", popularities(), |it| hierarchical.copies(it) / distributed.copies(it));
    let by_k = |name, model, metric: Metric| curve(name, 1..=64u32, |k| metric(&under(model, Hybrid(k)).all()));
    let hybrids = model.hybrids();
    let best_k = curve("congested", decades(0, 3, 20), |kb| known(hybrids.best_for_total(1e3 * kb).map(f64::from)));
    vec![
        by_popularity("Figures 3 and 12: connection time", model, &[4], CONNECTION, connection_ms),
        figure("Figure 4: traffic by level", linear("level"), logarithmic("documents a second on a link"), traffic),
        by_popularity("Figure 5a: transmission time, uncongested", calm, &[], TRANSMISSION, transmission_ms),
        by_popularity("Figures 5b and 14: transmission time, congested", model, &[16], TRANSMISSION, transmission_ms),
        by_popularity("Figures 8 and 17: use of the regional network", model, &[4, 16], LINKS, regional_links),
        by_popularity("Figures 8 and 17: use of the national network", model, &[4, 16], LINKS, national_links),
        figure("Figure 9: cache load", POPULARITY, logarithmic("requests, over a leaf's own"), loads),
        figure("Figure 10: disk space", POPULARITY, linear("hierarchical over distributed"), [copies]),
        figure("Figure 11: connection time by group size", GROUP, CONNECTION, [by_k("hybrid", model, connection_ms)]),
        figure(
            "Figure 13: transmission time by group size",
            GROUP,
            TRANSMISSION,
            [by_k("uncongested", calm, transmission_ms), by_k("congested", model, transmission_ms)],
        ),
        figure("Figure 15: the best group size", logarithmic("document size in kB"), linear("k"), [best_k]),
        by_popularity("Figure 16: total time for 200 kB", model, &[16], linear("total time in ms"), total_ms_of_200_kb),
    ]
}
