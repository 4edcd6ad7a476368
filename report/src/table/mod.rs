//! Results for a terminal.

mod advice;
mod engines;
mod figures;
mod grid;
mod remarks;
mod schemes;
mod sweep;
mod tiers;
mod timeline;
mod tree;

use cachetree_experiment::Engine;
use cachetree_experiment::results::{Estimate, Results, Run, Summary, Unit, Verdict};

pub use self::advice::advice;
pub use self::figures::figure;
pub(crate) use self::figures::with_margin;
pub(crate) use self::grid::one_line;
pub use self::grid::{Grid, paragraph};
pub use self::remarks::warnings;
pub(crate) use self::remarks::{declined, finding, place};
pub use self::tree::tree;
use crate::study::Study;

/// The figures that stand for a run where there is no room for all.
const HEADLINES: [(&str, &str, Unit); 5] = [
    ("connection", "connection_ms.mean", Unit::Milliseconds),
    ("transmission", "transmission_ms.mean", Unit::Milliseconds),
    ("total", "total_ms.mean", Unit::Milliseconds),
    ("hit ratio", "hit_ratio", Unit::Share),
    ("origin", "origin.bytes", Unit::Bytes),
];
const HOPS: (&str, &str, Unit) = ("hops", "mean_hops", Unit::Count);

/// A tree written node by node may have a tier for each node.
const MOST_TIERS: usize = 12;

/// Marks the figures that include the model's transmission time.
const APPROXIMATE: &str = "~";

/// The tables, and what there is to say about them.
pub fn text(results: &Results) -> String {
    let folders = [(String::new(), results)];
    let study = Study::new(&folders);
    let tables = if results.summary.iter().any(|summary| !summary.parameters.is_empty()) {
        vec![sweep::table(results, &study), remarks::best_point(&study), tiers::pointer(results)]
    } else {
        vec![
            schemes::table(results),
            tiers::table(results),
            timeline::table(results),
            remarks::comparisons(&study),
            engines::table(results),
        ]
    };
    let rest = [remarks::best_k(results), remarks::notes(results, &study), remarks::expectations(results)];
    let parts = [heading(results)].into_iter().chain(tables).chain(rest);
    parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}

fn heading(results: &Results) -> String {
    let engines: Vec<_> = engines(results).into_iter().map(Engine::name).collect();
    let has_intervals = results.summary.iter().flat_map(|it| it.metrics.values()).any(|it| it.ci95.is_some());
    let seeds = match (results.summary.iter().map(|it| it.replications).max(), results.runs.first()) {
        (Some(count @ 2..), _) if has_intervals => format!("means of {count} replications, ± their 95% intervals"),
        (Some(count @ 2..), _) => format!("{count} replications, all alike in their requests"),
        (_, Some(run)) if results.runs.iter().all(|other| other.seed == run.seed) => format!("seed {}", run.seed),
        _ => "one replication".to_owned(),
    };
    paragraph(&format!("{}: {}; {seeds}", results.scenario, engines.join(", ")))
}

/// Those that gave any run, from the most real on.
fn engines(results: &Results) -> Vec<Engine> {
    Engine::ALL.into_iter().filter(|&engine| results.summary.iter().any(|it| it.engine == engine)).collect()
}

/// The model's prediction beside `summary`, if no engine was named and one applies.
fn companion(results: &Results, summary: &Summary) -> Option<Summary> {
    let run = results.models.iter().find(|run| run.scheme == summary.scheme && run.parameters == summary.parameters)?;
    let metrics = run.metrics().into_iter().map(|(name, mean)| (name, Estimate { mean, ci95: None })).collect();
    Some(Summary { engine: Engine::Model, metrics, ..summary.clone() })
}

fn cell(summary: &Summary, metric: &str, unit: Unit) -> Option<String> {
    let is_approximate = summary.engine == Engine::Model && ["transmission_ms.mean", "total_ms.mean"].contains(&metric);
    let mark = if is_approximate { APPROXIMATE } else { "" };
    Some(format!("{mark}{}", figures::with_margin(*summary.metrics.get(metric)?, unit)))
}

/// The worst verdict among the replications.
fn fidelity(results: &Results, summary: &Summary) -> Option<String> {
    let is_of = |run: &&Run| (&run.scheme, &run.parameters) == (&summary.scheme, &summary.parameters);
    let mut verdicts = results.runs.iter().filter(is_of).filter_map(|run| Some(run.fidelity.as_ref()?.verdict));
    let is_emulated = summary.engine == Engine::Emulate;
    is_emulated.then(|| if verdicts.all(|verdict| verdict == Verdict::Ok) { "ok" } else { "degraded" }.to_owned())
}
