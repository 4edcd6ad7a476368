//! The model of Rodriguez et al. against values from a separate implementation.

use cachetree_model::Cooperation::{self, Distributed, Hierarchical, Hybrid};
use cachetree_model::Zipf;
use cachetree_model::rodriguez::{Architecture, Model, Outcome, Parameters, Queue, Reading};

use crate::support::{meets, meets_all};

const DAY: f64 = 86_400.0;
const KS: [u32; 7] = [1, 2, 4, 8, 16, 32, 64];

fn stated(congestion: f64) -> Model {
    Parameters { congestion, ..Parameters::stated() }.model()
}

fn fitted(congestion: f64) -> Model {
    Parameters { congestion, ..Parameters::fitted() }.model()
}

fn under(model: &Model, scheme: Cooperation) -> Architecture<'_> {
    model.architecture(scheme).expect("the groups are aligned")
}

fn connection(outcome: &Outcome<'_>) -> f64 {
    outcome.connection_time() * 1e3
}

fn transmission(outcome: &Outcome<'_>) -> f64 {
    outcome.transmission_time().expect("no link is overloaded") * 1e3
}

/// The highest `value` from 0.001 to 10 million requests per period, and where it lies.
fn peak(value: impl Fn(f64) -> f64) -> (f64, f64) {
    let points = (-1200..=2800).map(|step| 10f64.powf(f64::from(step) / 400.0)).map(|x| (value(x), x));
    points.fold((f64::MIN, 0.0), |best, next| if next.0 > best.0 { next } else { best })
}

/// One scheme's `measure` over another's, by a document's requests per period.
fn ratio<'a>(
    model: &'a Model,
    [one, other]: [Cooperation; 2],
    measure: impl Fn(&Outcome<'_>) -> f64 + 'a,
) -> impl Fn(f64) -> f64 + 'a {
    let (one, other) = (under(model, one), under(model, other));
    move |requests| measure(&one.document(requests)) / measure(&other.document(requests))
}

#[test]
fn normalisers_of_250_million_documents() {
    let normaliser = |slope| 1.0 / Zipf::new(250_000_000, slope).probability(1.0);
    for (slope, reference) in [(0.64, 2928.3683), (0.8, 234.65059), (1.0, 19.914187)] {
        assert!((normaliser(slope) / reference - 1.0).abs() < 1e-7);
    }
}

#[test]
fn table_1_hit_rates() {
    let (stated, slow) = (Parameters::stated(), 0.2 * 4096.0);
    let rows = [
        (stated, "15.02 44.49 86.28 16.58 48.42 87.40 18.52 53.13 88.26"),
        (Parameters { uncacheable: 0.0, ..stated }, "16.69 49.44 95.87 18.42 53.80 97.11 20.58 59.04 98.07"),
        (
            Parameters { uncacheable: 0.0, total_rate: slow, ..stated },
            "8.06 26.15 71.25 8.99 28.73 76.11 10.15 31.94 81.35",
        ),
        (Parameters { total_rate: slow, ..stated }, "7.26 23.54 64.13 8.09 25.86 68.49 9.13 28.75 73.21"),
        (Parameters { zipf: 1.0, total_rate: slow, ..stated }, "40.07 58.86 77.44 41.68 60.47 78.96 43.51 62.30 80.64"),
        (Parameters { zipf: 1.0, total_rate: 1e3, ..stated }, "40.97 59.76 78.29 42.58 61.37 79.79 44.42 63.20 81.44"),
        (
            Parameters { uncacheable: 0.1, ..Parameters::fitted() },
            "40.50 59.29 77.84 42.11 60.90 79.35 43.94 62.73 81.02",
        ),
    ];
    let hits = |parameters: Parameters, days: f64| {
        let model = Parameters { period: days * DAY, ..parameters }.model();
        [0, 1, 2].map(|tier| under(&model, Hierarchical).all().hit_ratio_up_to(tier) * 100.0)
    };
    for (parameters, reference) in rows {
        meets_all([7.0, 10.0, 15.0].into_iter().flat_map(|days| hits(parameters, days)), reference);
    }
    for (total_rate, reference) in [(10_000.0, "86 88"), (900.0, "60 72")] {
        meets_all([7.0, 15.0].map(|days| hits(Parameters { zipf: 0.64, total_rate, ..stated }, days)[2]), reference);
    }
}

#[test]
fn table_2_cache_load() {
    let load = |zipf, degree: u32, tier| {
        let total_rate = 0.2 * f64::from(degree.pow(6));
        let model = Parameters { zipf, degree, total_rate, period: 15.0 * DAY, ..Parameters::fitted() }.model();
        0.2 * under(&model, Hierarchical).all().cache_load(tier)
    };
    let cases = [(0.8, 4), (0.8, 3), (1.0, 4), (1.0, 3)];
    meets_all(cases.map(|(zipf, degree)| load(zipf, degree, 1)), "11.50 4.85 6.61 2.79");
    meets_all(cases.map(|(zipf, degree)| load(zipf, degree, 2)), "557.5 108.7 252.1 51.2");

    // The printed national load comes out if the leaves' hits are taken off twice.
    let twice = |degree: u32| {
        let leaves = f64::from(degree.pow(6));
        let total_rate = 1000.0 / 4096.0 * leaves;
        let model = Parameters { degree, total_rate, period: 15.0 * DAY, ..Parameters::fitted() }.model();
        0.2 * leaves * [1, 2].map(|tier| under(&model, Hierarchical).all().reaching(tier)).iter().product::<f64>()
    };
    meets_all([4, 3].map(twice), "123.5 25.2");
}

#[test]
fn table_3_disk_space() {
    let gibibytes = |rate: f64, zipf, days: f64| {
        let parameters = Parameters { zipf, total_rate: rate * 4096.0, size: 10_240.0, ..Parameters::fitted() };
        Parameters { period: days * DAY, ..parameters }.model().disk_space(1) / f64::from(1 << 30)
    };
    for (rate, zipf, reference) in
        [(1.0, 0.8, "3.63 7.06 10.37"), (100.0, 0.64, "316.6 558.8 758.9"), (20.0, 0.64, "74.05 140.78 202.85")]
    {
        meets_all([5.0, 10.0, 15.0].map(|days| gibibytes(rate, zipf, days)), reference);
    }
    meets_all(
        [gibibytes(20.0, 0.8, 10.0), gibibytes(20.0, 0.8, 15.0), gibibytes(20.0, 0.64, 30.0)],
        "111.6 158.6 369.3",
    );
    meets_all([1.0, 20.0, 100.0].map(|rate| gibibytes(rate, 0.8, 7.0)), "5.0 81.4 321.0");
}

#[test]
fn connection_time_and_copies_of_one_document() {
    let model = fitted(0.3);
    let schemes = [Hierarchical, Distributed, Hybrid(4)].map(|scheme| under(&model, scheme));
    for (requests, reference) in [
        (1.0, "797.85 912.97 796.46 2.6245"),
        (24.0, "414.57 604.97 395.09 1.8781"),
        (100.0, "334.87 479.28 311.99 1.5222"),
        (1440.0, "220.18 254.02 199.80 1.0535"),
        (86_400.0, "68.67 67.59 66.51 1.0159"),
    ] {
        let times = schemes.iter().map(|scheme| connection(&scheme.document(requests)));
        meets_all(times.chain([schemes[0].copies(requests) / schemes[1].copies(requests)]), reference);
    }
}

#[test]
fn figures_3_and_12_connection_time_by_popularity() {
    let model = fitted(0.3);
    let distributed = ratio(&model, [Distributed, Hierarchical], connection);
    let (highest, at) = peak(&distributed);
    meets_all(
        [highest, at, distributed(1.0), distributed(1440.0), -peak(|x| -distributed(x)).0],
        "1.472 13 1.14 1.15 0.943",
    );
    assert!(distributed(3500.0) > 1.0 && distributed(4500.0) < 1.0);
    let hybrid = ratio(&model, [Hierarchical, Hybrid(4)], connection);
    meets_all([peak(&hybrid).0, hybrid(5750.0), hybrid(24.0), hybrid(DAY)], "1.162 1.162 1.05 1.03");
}

#[test]
fn figure_4_traffic_per_level() {
    let ten_days = Parameters { period: 10.0 * DAY, ..Parameters::stated() }.model();
    for (model, reference) in [(stated(0.3), "1.68 0.87"), (fitted(0.3), "1.65 0.84"), (ten_days, "1.85 0.52")] {
        let rate = |scheme, level| under(&model, scheme).link_rate(level);
        meets_all([0, 5].map(|level| rate(Distributed, level) / rate(Hierarchical, level)), reference);
    }
}

#[test]
fn figures_5_14_and_16_transmission_time_by_popularity() {
    let highest = |model: &Model, schemes| peak(ratio(model, schemes, transmission)).0;
    let both = [Hierarchical, Distributed];
    meets_all(
        [stated(0.3), fitted(0.3), stated(0.8), fitted(0.8)].map(|it| highest(&it, both)),
        "1.08 1.15 1.975 2.73",
    );
    meets(ratio(&fitted(0.8), both, transmission)(24.0), "2.53");
    for (model, transmitted, total) in
        [(fitted(0.8), "2.87 1.10", "1.67 1.32"), (stated(0.8), "2.07 1.10", "1.10 1.46")]
    {
        meets_all(both.map(|scheme| highest(&model, [scheme, Hybrid(16)])), transmitted);
        let large = |outcome: &Outcome<'_>| outcome.total_time(200e3).unwrap();
        meets_all(both.map(|scheme| peak(ratio(&model, [scheme, Hybrid(16)], large)).0), total);
    }
}

#[test]
fn figure_6_size_from_which_distributed_caching_is_faster() {
    let md1 = Parameters { congestion: 0.8, queue: Queue::Md1, ..Parameters::fitted() }.model();
    for (model, unit, reference) in [(stated(0.8), 1e6, "3.2 9.7"), (fitted(0.8), 1e3, "93 284"), (md1, 1e3, "185 568")]
    {
        let sizes = [1.0, 10.0, 24.0, 100.0, 1000.0].map(|requests| {
            let [hierarchical, distributed] = [Hierarchical, Distributed].map(|scheme| under(&model, scheme));
            let (one, other) = (hierarchical.document(requests), distributed.document(requests));
            model.size / unit * (connection(&other) - connection(&one)) / (transmission(&one) - transmission(&other))
        });
        meets_all([sizes.into_iter().fold(f64::MAX, f64::min), sizes.into_iter().fold(0.0, f64::max)], reference);
    }
}

#[test]
fn figure_7_two_communities() {
    let model = fitted(0.8);
    let [one, other] = [Distributed, Hierarchical].map(|scheme| under(&model, scheme));
    meets(peak(|x| connection(&one.two_communities(x)) / connection(&other.two_communities(x))).0, "1.20");
    let full_rate =
        |it: &Architecture<'_>, x: f64| connection(&it.with_requests(|n| if n == 4096 { x } else { x / 4096.0 }));
    meets(peak(|x| full_rate(&one, x) / full_rate(&other, x)).0, "1.85");
}

#[test]
fn figures_8_and_17_bandwidth_usage() {
    let model = fitted(0.3);
    for (levels, reference) in [(0..3, "1.92 0.87"), (3..6, "1.46 0.86")] {
        let links = ratio(&model, [Distributed, Hierarchical], move |it| it.links_in(levels.clone()));
        meets_all([peak(&links).0, -peak(|x| -links(x)).0], reference);
    }
    let highest = |schemes| {
        let networks = [0..3, 3..6].map(|levels| peak(ratio(&model, schemes, |it| it.links_in(levels.clone()))).0);
        networks[0].max(networks[1])
    };
    meets_all([highest([Hierarchical, Hybrid(4)]), highest([Hybrid(16), Hierarchical])], "1.33 1.07");
}

#[test]
fn figures_9_and_10_load_and_disk_space_by_popularity() {
    let model = fitted(0.3);
    let [hierarchical, distributed] = [Hierarchical, Distributed].map(|scheme| under(&model, scheme));
    meets(peak(|x| distributed.document(x).cache_load(0)).0, "1.98");
    meets_all([1, 2].map(|tier| hierarchical.document(1e-6).cache_load(tier)), "64 4096");
    let copies = |x| hierarchical.copies(x) / distributed.copies(x);
    meets_all([copies(1e-6), copies(1e9), -peak(|x| -copies(x)).0], "3.000 1.0159 1.0159");

    // The printed formula takes every request that reaches a cache, from peers too, to leave a copy there.
    let printed = |it: &Architecture<'_>, x: f64| -> f64 {
        let held = |tier| 1.0 - (-it.document(x).cache_load(tier) * x / 4096.0).exp();
        4096.0 * held(0) + 64.0 * held(1) + held(2)
    };
    meets(-peak(|x| -printed(&hierarchical, x) / printed(&distributed, x)).0, "0.618");
}

#[test]
fn figures_11_and_13_times_by_k() {
    let by_k = |model: &Model, measure: fn(&Outcome<'_>) -> f64| KS.map(|k| measure(&under(model, Hybrid(k)).all()));
    meets_all(by_k(&fitted(0.3), connection), "388.8 384.7 380.5 384.7 388.8 401.3 413.8");
    meets_all(by_k(&stated(0.3), connection), "530.32 525.95 520.83 526.76 533.49 555.76 579.14");
    meets_all(by_k(&fitted(0.3), transmission), "20.692 20.629 20.577 20.539 20.512 20.521 20.531");
    meets_all(by_k(&fitted(0.8), transmission), "28.546 25.971 24.510 23.659 23.148 23.347 23.617");
    meets_all(by_k(&stated(0.3), transmission), "1.185 1.181 1.178 1.176 1.174 1.175 1.176");
    meets_all(by_k(&stated(0.8), transmission), "1.725 1.583 1.487 1.426 1.390 1.409 1.438");
    let week = by_k(&Parameters { period: 7.0 * DAY, ..Parameters::stated() }.model(), connection);
    meets_all([week[0], week[1]], "395.2 388.6");
    let md1 = by_k(&Parameters { queue: Queue::Md1, ..Parameters::fitted() }.model(), transmission);
    meets_all([md1[0], md1[4]], "11.54 11.45");
}

#[test]
fn figure_15_the_best_k_grows_with_size() {
    for (model, unit, reference) in [(fitted(0.8), [1e3, 1e3], "43 107"), (stated(0.8), [1e3, 1e6], "813 2.6")] {
        let hybrids = model.hybrids();
        assert_eq!(hybrids.architectures.iter().map(|(k, _)| *k).collect::<Vec<_>>(), Vec::from_iter(1..=64));
        assert_eq!((hybrids.best_for_connection(), hybrids.best_for_transmission()), (Some(4), Some(16)));
        // The reference tries 100 sizes in each decade.
        let sizes: Vec<f64> = (300..700).map(|step| 10f64.powf(f64::from(step) / 100.0)).collect();
        let first = |k| sizes[sizes.partition_point(|&size| hybrids.best_for_total(size) < Some(k))];
        meets_all([first(5) / unit[0], first(16) / unit[1]], reference);
    }
}

#[test]
fn groups_that_straddle_branches_are_declined() {
    let model = Model { reading: Reading::Scenario, ..fitted(0.3) };
    assert_eq!(model.hybrids().architectures.iter().map(|(k, _)| *k).collect::<Vec<_>>(), KS);
    for k in [3, 6, 12, 48] {
        assert!(model.architecture(Hybrid(k)).unwrap_err().reason.contains("straddle"), "{k}");
    }
    assert_eq!(connection(&under(&model, Hybrid(1000)).all()), connection(&under(&model, Hybrid(64)).all()));
}
