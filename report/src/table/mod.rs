//! Results for a terminal.

mod advice;
mod cells;
mod engines;
mod grid;
mod papers;
mod remarks;
mod schemes;
mod sweep;
mod tiers;
mod timeline;
mod tree;

use cachetree_experiment::Engine;
use cachetree_experiment::results::Results;

pub use self::advice::advice;
use self::cells::engines;
pub(crate) use self::grid::one_line;
pub use self::grid::{Grid, paragraph};
pub use self::papers::papers;
pub use self::remarks::warnings;
pub(crate) use self::remarks::{declined, finding, place};
pub use self::tree::tree;
use crate::answer::Answer;
pub use crate::figures::figure;
use crate::study::Study;

/// The answer, the tables, and what there is to say about them.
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
    let parts = [answer(&study), heading(results)].into_iter().chain(tables).chain(rest);
    parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}

fn answer(study: &Study) -> String {
    let Answer { sentences, caveats, .. } = Answer::of(study);
    let lines =
        |texts: Vec<String>| texts.iter().map(|text| paragraph(text).replace('\u{a0}', " ")).collect::<String>();
    if caveats.is_empty() { lines(sentences) } else { format!("{}\n{}", lines(sentences), lines(caveats)) }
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
