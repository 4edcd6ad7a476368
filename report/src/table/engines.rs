//! The engines of one point side by side, with each one's difference from the first.

use cachetree_experiment::results::Results;

use super::Grid;
use super::cells::{HEADLINES, HOPS, cell, engines};
use crate::figures::change;

pub(super) fn table(results: &Results) -> String {
    let [base, others @ ..] = &engines(results)[..] else { return String::new() };
    if others.is_empty() {
        return String::new();
    }
    let mut grid = Grid::new(2);
    let headings = others.iter().flat_map(|engine| [engine.name(), "differs"]);
    grid.row(["", "", base.name()].into_iter().chain(headings));
    for first in results.summary.iter().filter(|summary| summary.engine == *base) {
        let mut scheme = first.scheme.clone();
        for (label, metric, unit) in HEADLINES.into_iter().chain([HOPS]) {
            let Some(own) = cell(first, metric, unit) else { continue };
            let beside = |&engine| {
                let other = results.summary.iter().find(|it| it.engine == engine && it.scheme == first.scheme)?;
                Some([cell(other, metric, unit)?, change(first.metrics[metric].mean, other.metrics[metric].mean, unit)])
            };
            let cells = others.iter().map(beside).flat_map(Option::unwrap_or_default);
            grid.row([std::mem::take(&mut scheme), label.to_owned(), own].into_iter().chain(cells));
        }
    }
    grid.to_string()
}
