//! A sweep, with a row for each point, scheme and engine.

use std::collections::HashMap;

use cachetree_experiment::Engine;
use cachetree_experiment::results::{Parameters, Results, Summary, Unit, plain};

use super::cells::{HEADLINES, HOPS, cell, companion, engines, fidelity};
use super::{Grid, paragraph};
use crate::study::{Entry, Lead, Ranking, Study};
use crate::words::short_key;

pub(super) fn table(results: &Results, study: &Study) -> String {
    let rows: Vec<Summary> =
        results.summary.iter().flat_map(|it| [Some(it.clone()), companion(results, it)]).flatten().collect();
    let names_engines = engines(results).len() > 1 || !results.models.is_empty();
    let has_errors = results.runs.iter().any(|run| run.errors > Some(0));
    let is_shown = |&(_, metric, unit): &(&str, &str, Unit)| {
        let mut values = rows.iter().filter_map(|row| row.metrics.get(metric));
        values.any(|value| unit != Unit::Milliseconds || value.mean > 0.0)
    };
    let has_times = HEADLINES.iter().any(|it| it.2 == Unit::Milliseconds && is_shown(it));
    let firsts = [has_errors.then_some(("errors", "errors", Unit::Count)), (!has_times).then_some(HOPS)];
    // The two parts of the time tell schemes with peers apart, and only widen any other table.
    let has_peers = study.entries().any(Entry::has_peers);
    let is_wanted =
        |&(heading, ..): &(&str, &str, Unit)| has_peers || !["connection", "transmission"].contains(&heading);
    let metrics: Vec<_> = firsts.into_iter().flatten().chain(HEADLINES).filter(is_wanted).filter(is_shown).collect();
    let is_emulated = engines(results).contains(&Engine::Emulate);

    let keys = rows[0].parameters.keys().map(|key| short_key(key));
    let labels: Vec<&str> = keys.chain(["scheme"]).chain(names_engines.then_some("engine")).collect();
    let mut grid = Grid::new(labels.len());
    let headings = metrics.iter().map(|(heading, ..)| *heading).chain(is_emulated.then_some("fidelity"));
    grid.row(labels.into_iter().chain(headings));
    let (leads, mut previous) = (Leads::of(study), None);
    for row in &rows {
        let repeats = previous.replace(&row.parameters) == Some(&row.parameters);
        let values = row.parameters.values().map(|value| if repeats { String::new() } else { plain(value) });
        let mark = leads.mark(row);
        let names = [format!("{}{mark}", row.scheme)].into_iter().chain(names_engines.then(|| row.engine.to_string()));
        let figures = metrics.iter().map(|&(_, metric, unit)| cell(row, metric, unit).unwrap_or_default());
        grid.row(values.chain(names).chain(figures).chain(fidelity(results, row)));
    }
    format!("{grid}{}", leads.legend())
}

/// The schemes that lead at each point and for each engine, where that was tested.
#[derive(Default)]
struct Leads<'a> {
    /// Such as `lowest mean total time`.
    superlative: String,
    by_leader: HashMap<(&'a Parameters, Engine, &'a str), Lead>,
}

impl<'a> Leads<'a> {
    fn of(study: &'a Study) -> Self {
        let Some(Ranking { metric, .. }) = study.ranking() else { return Self::default() };
        let contests = study.points.iter().flat_map(|point| Engine::ALL.map(|engine| point.of_engine(engine)));
        let mut by_leader = HashMap::new();
        for ranking in contests.filter_map(|entries| Ranking::new(entries, metric)).filter(Ranking::is_tested) {
            let leaders = ranking.leaders().into_iter().map(|place| place.entry.first);
            by_leader.extend(leaders.map(|run| ((&run.parameters, run.engine, run.scheme.as_str()), ranking.lead())));
        }
        Self { superlative: metric.superlative(), by_leader }
    }

    fn mark(&self, row: &Summary) -> &'static str {
        match self.by_leader.get(&(&row.parameters, row.engine, row.scheme.as_str())) {
            Some(Lead::Clear) => " *",
            Some(Lead::Tied) => " =",
            Some(Lead::Unsettled) => " ?",
            None => "",
        }
    }

    fn legend(&self) -> String {
        if self.by_leader.is_empty() {
            return String::new();
        }
        let marks = "* beats every other scheme; = a tie; ? not settled by one run";
        format!("\n{}", paragraph(&format!("For the {}: {marks}.", self.superlative)))
    }
}
