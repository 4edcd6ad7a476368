//! A page of tables and line charts that the caller has worked out, such as a paper's figures.

use cachetree_experiment::results::Unit;

use super::chart::{Chart, Line, Lines, Plot, Scale};
use super::document::{Block, Document};
use crate::study::Stroke;

#[derive(Clone, Debug, Default)]
pub struct Section {
    pub title: String,
    /// An empty line starts a new paragraph.
    pub text: String,
    /// The first row has the headings.
    pub table: Vec<Vec<String>>,
    /// The indices of the rows to highlight as bad.
    pub flagged: Vec<usize>,
    pub figures: Vec<Figure>,
}

#[derive(Clone, Debug, Default)]
pub struct Figure {
    pub title: String,
    pub caption: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

#[derive(Clone, Debug, Default)]
pub struct Axis {
    /// With its unit.
    pub label: String,
    pub log: bool,
}

/// The first dashed series of a figure has the colour of the first solid one, and so on.
#[derive(Clone, Debug, Default)]
pub struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
    pub dashed: bool,
}

/// The page of `sections`, in the style of a report.
pub fn figures_page(title: &str, sections: &[Section]) -> String {
    let mut blocks = Vec::new();
    for section in sections {
        blocks.push(Block::Heading(section.title.clone()));
        blocks.extend(section.text.split("\n\n").map(|it| Block::Text(it.to_owned())));
        blocks.push(Block::Table { rows: section.table.clone(), flagged: section.flagged.clone() });
        blocks.push(Block::Charts(section.figures.iter().filter_map(chart).collect()));
    }
    Document { title: title.to_owned(), subtitle: String::new(), blocks }.to_string()
}

fn chart(figure: &Figure) -> Option<Chart> {
    let scale = |axis: &Axis| Scale::new(&axis.label, Unit::Count).log(axis.log);
    let lines = figure.series.iter().enumerate().map(|(index, series)| Line {
        name: series.name.clone(),
        color: figure.series[..index].iter().filter(|earlier| earlier.dashed == series.dashed).count(),
        stroke: if series.dashed { Stroke::Dashed } else { Stroke::Solid },
        points: series.points.clone(),
        ..Line::default()
    });
    let lines = Lines { x: scale(&figure.x), y: scale(&figure.y), lines: lines.collect(), ..Lines::default() };
    Chart::new(&figure.title, &figure.caption, Plot::Lines(lines))
}
