//! The paper's three tables.

use cachetree_model::Cooperation::Hierarchical;
use cachetree_model::rodriguez::Parameters;

use super::terms::{DAY, FITTED, STATED, only_if_fitted, under};
use crate::reproduce::Claim;
use crate::reproduce::claim::{Basis, CLOSELY, Footing, ROUGHLY, measured};

pub(super) fn claims(stated: Parameters, fitted: Parameters) -> Vec<Claim> {
    [hit_rates(stated, fitted), load(stated, fitted), disk_space(fitted)].concat()
}

fn leaves(parameters: Parameters) -> f64 {
    f64::from(parameters.degree).powi(2 * parameters.hops as i32)
}

fn hit_rates(stated: Parameters, fitted: Parameters) -> Vec<Claim> {
    let hits = |parameters, days: f64| {
        let model = Parameters { period: days * DAY, uncacheable: stated.uncacheable, ..parameters }.model();
        [0, 1, 2].map(|tier| 100.0 * under(&model, Hierarchical).all().hit_ratio_up_to(tier))
    };
    let both = [(STATED, stated), (FITTED, fitted)];
    let table = both.map(|(basis, parameters)| {
        let ours = [7.0, 10.0, 15.0].map(|days| hits(parameters, days)).concat();
        measured("Table I: hit rates in % up to each tier, for periods of 7, 10 and 15 days", basis, ours)
            .within_a_point(&[40.0, 59.0, 78.0, 42.0, 61.0, 79.0, 44.0, 63.0, 81.0])
    });
    let flatter = both.map(|(basis, parameters)| {
        let ours = hits(Parameters { zipf: 0.64, ..parameters }, 10.0)[2];
        measured("The national hit rate in % at a slope of 0.64, for 10 days", basis, [ours]).near(&[70.0], ROUGHLY)
    });
    table.into_iter().chain(flatter).map(only_if_fitted).collect()
}

fn load(stated: Parameters, fitted: Parameters) -> Vec<Claim> {
    const LEAF_RATE: f64 = 0.2;
    let load = |zipf, tier| {
        [4, 3].map(|degree| {
            let tree = Parameters { zipf, degree, period: 15.0 * DAY, ..fitted };
            let model = Parameters { total_rate: LEAF_RATE * leaves(tree), ..tree }.model();
            LEAF_RATE * under(&model, Hierarchical).all().cache_load(tier)
        })
    };
    let regional = |basis, zipf| {
        measured("Table II: requests a second at a regional cache, for degrees 4 and 3", basis, load(zipf, 1))
            .near(&[6.4, 2.7], CLOSELY)
    };
    vec![
        only_if_fitted(regional(Basis("model, stated slope", Footing::Stated), stated.zipf)),
        regional(Basis("model, fitted slope", Footing::Fitted), fitted.zipf),
        measured(
            "Table II: the same at the national cache",
            Basis("model, fitted slope", Footing::Fitted),
            load(fitted.zipf, 2),
        )
        .near(&[122.0, 25.0], CLOSELY)
        .fails_because("The printed values come out only if the leaves' hits are taken off twice."),
    ]
}

fn disk_space(tree: Parameters) -> Vec<Claim> {
    const BINARY: Basis = Basis("model, with the paper's kB and GB read as KiB and GiB", Footing::Corrected);
    let gibibytes = |rate: f64, zipf, days: f64| {
        let parameters =
            Parameters { zipf, total_rate: rate * leaves(tree), size: 10_240.0, period: days * DAY, ..tree };
        parameters.model().disk_space(1) / f64::from(1 << 30)
    };
    let row = |rate, zipf, printed: [f64; 3]| {
        let claim = format!("Table III: GiB for 5, 10 and 15 days at {rate}/s and a slope of {zipf}");
        measured(claim, BINARY, [5.0, 10.0, 15.0].map(|days| gibibytes(rate, zipf, days))).near(&printed, CLOSELY)
    };
    vec![
        row(1.0, 0.8, [3.6, 7.0, 10.0]),
        row(20.0, 0.64, [111.0, 158.0, 369.0]).fails_because("This row's cells belong to other slopes and periods."),
        row(100.0, 0.64, [316.0, 558.0, 759.0]),
        measured("GiB for a week at 1, 20 and 100/s", BINARY, [1.0, 20.0, 100.0].map(|rate| gibibytes(rate, 0.8, 7.0)))
            .near(&[5.7, 115.0, 570.0], CLOSELY)
            .fails_because("The printed values store every request, where a cache stores each document once."),
    ]
}
