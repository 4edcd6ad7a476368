//! What the tables have in common.

use cachetree_experiment::Engine;
use cachetree_experiment::results::{Estimate, Results, Run, Summary, Unit, Verdict};

use crate::figures::with_margin;

/// The figures that stand for a run where there is no room for all.
pub(super) const HEADLINES: [(&str, &str, Unit); 8] = [
    ("origin reqs", "origin.requests", Unit::Count),
    ("origin bytes", "origin.bytes", Unit::Bytes),
    ("cost", "cost.monthly", Unit::Money),
    ("connection", "connection_ms.mean", Unit::Milliseconds),
    ("transmission", "transmission_ms.mean", Unit::Milliseconds),
    ("total", "total_ms.mean", Unit::Milliseconds),
    ("p95", "total_ms.p95", Unit::Milliseconds),
    ("hit ratio", "hit_ratio", Unit::Share),
];
pub(super) const HOPS: (&str, &str, Unit) = ("hops", "mean_hops", Unit::Count);

/// A tree written node by node may have a tier for each node.
pub(super) const MOST_TIERS: usize = 12;

/// Marks the figures that include the model's transmission time.
pub(super) const APPROXIMATE: &str = "~";

/// Those that gave any run, from the most real on.
pub(super) fn engines(results: &Results) -> Vec<Engine> {
    Engine::ALL.into_iter().filter(|&engine| results.summary.iter().any(|it| it.engine == engine)).collect()
}

/// The model's prediction beside `summary`, if no engine was named and one applies.
pub(super) fn companion(results: &Results, summary: &Summary) -> Option<Summary> {
    let run = results.models.iter().find(|run| run.scheme == summary.scheme && run.parameters == summary.parameters)?;
    let metrics = run.metrics().into_iter().map(|(name, mean)| (name, Estimate { mean, ci95: None })).collect();
    Some(Summary { engine: Engine::Model, metrics, ..summary.clone() })
}

pub(super) fn cell(summary: &Summary, metric: &str, unit: Unit) -> Option<String> {
    let is_approximate = summary.engine == Engine::Model && ["transmission_ms.mean", "total_ms.mean"].contains(&metric);
    let mark = if is_approximate { APPROXIMATE } else { "" };
    Some(format!("{mark}{}", with_margin(*summary.metrics.get(metric)?, unit)))
}

/// The worst verdict among the replications.
pub(super) fn fidelity(results: &Results, summary: &Summary) -> Option<String> {
    let is_of = |run: &&Run| (&run.scheme, &run.parameters) == (&summary.scheme, &summary.parameters);
    let mut verdicts = results.runs.iter().filter(is_of).filter_map(|run| Some(run.fidelity.as_ref()?.verdict));
    let is_emulated = summary.engine == Engine::Emulate;
    is_emulated.then(|| if verdicts.all(|verdict| verdict == Verdict::Ok) { "ok" } else { "degraded" }.to_owned())
}
