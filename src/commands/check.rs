//! `cachetree check`.

use cachetree_controller::{Layout, software};
use cachetree_experiment::results::{Unit, describe};
use cachetree_experiment::{Engine, Error, Experiment, Forecast, Grid};
use cachetree_report::table::{self, figure, paragraph};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Document, Scenario};

use super::scenario_args::ScenarioArgs;
use crate::failure::Failure;
use crate::terminal;

/// Validate a scenario; show its tree, and the processes, time and memory that it takes
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cachetree check s.yaml --set topology.degree=4")]
pub(crate) struct Check {
    #[command(flatten)]
    input: ScenarioArgs,
}

impl Check {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let document = self.input.read()?;
        let description = terminal::while_preparing(|| self.describe(&document));
        terminal::print(description.map_err(|error| Failure::of(error, &document))?)
    }

    fn describe(&self, document: &Document) -> Result<String, Error> {
        let (grid, overrides_schemes) = (Grid::new(document)?, !self.input.schemes.is_empty());
        let scenario = grid.scenario(0, 0).map_err(|error| grid.blame(0, error))?;
        let (verdict, details) = if scenario.workload.is_some() && scenario.origin.is_none() {
            let experiment = Experiment::check(document, overrides_schemes)?;
            super::up::warn(experiment.point(0, 0)?.software_warnings()?);
            ("is valid.", format!("{}\n{}", workload(&experiment, &scenario, &grid)?, forecasts(&experiment)?))
        } else {
            grid.check(overrides_schemes)?;
            super::up::warn(cachetree_controller::live::check(&scenario)?);
            super::up::note_unused(&scenario, document);
            let processes = Layout::count(&scenario.tree, scenario.emulation.processes);
            let verdict = match scenario.origin {
                Some(_) => "is valid for `up`. `run` takes no `origin`.",
                None => "is valid for `up`. `run` also needs a `workload`.",
            };
            (verdict, format!("processes: {processes}\n"))
        };
        let mut heading = paragraph(&format!("{} {verdict}", document.name()));
        if software::check_trust(&scenario.tree, false).is_err() {
            heading += &paragraph("Its own `config` or `command` has not been tried, and needs `--trust` to run.");
        }
        if scenario.has_python() {
            heading += &paragraph("Its rules in Python have not been tried, and need `--trust` to run.");
        }
        if grid.points() > 1 {
            heading += &paragraph(&format!("Tree and workload are shown at {}.", describe(&grid.parameters(0))));
        }
        Ok(format!("{heading}\n{}\n{details}", table::tree(&scenario.tree)))
    }
}

fn workload(experiment: &Experiment, scenario: &Scenario, grid: &Grid) -> Result<String, Error> {
    let point = experiment.point(0, 0)?;
    let outline = point.workload.outline();
    let count = |count: u64| figure(count as f64, Unit::Count);
    let about = if point.workload.reading().is_some() { "" } else { "about " };
    let warmup = Some(outline.warmup).filter(|&warmup| warmup > Interval::ZERO);
    let warmup = warmup.map(|warmup| format!(", the first {warmup:.1} as warm-up")).unwrap_or_default();
    let schemes: Vec<_> = point.schemes.iter().map(ToString::to_string).collect();
    let caches = scenario.tree.sites.iter().filter(|site| site.cache.is_some()).count();
    let mut lines = vec![
        format!("caches:       {}", count(caches as u64)),
        format!("requests:     {about}{} over {:.1}{warmup}", count(outline.requests), outline.end),
        format!(
            "documents:    {about}{}, {} in all",
            count(outline.documents),
            figure(outline.distinct_bytes as f64, Unit::Bytes)
        ),
        format!("schemes:      {}", schemes.join(", ")),
    ];
    let share = point.workload.sampled().map(|sampled| figure(sampled.share, Unit::Share));
    lines.extend(share.map(|share| format!("sample:       at least {share} of the documents")));
    lines.extend((grid.points() > 1).then(|| format!("points:       {}", count(grid.points() as u64))));
    lines.extend((scenario.replications > 1).then(|| format!("replications: {}", scenario.replications)));
    lines.extend(
        point.workload.reading().iter().flat_map(|it| Vec::from_iter(it.to_string().lines().map(str::to_owned))),
    );
    Ok(lines.iter().map(|line| paragraph(line)).collect())
}

fn forecasts(experiment: &Experiment) -> Result<String, Error> {
    let (mut grid, mut refusals) = (table::Grid::new(1), String::new());
    grid.row(["engine", "runs", "processes", "memory per run", "time in all"]);
    for engine in [Engine::Emulate, Engine::Simulate] {
        // The simulator's pace is learnt by running it.
        if engine == Engine::Simulate && experiment.point(0, 0)?.scenario.has_python() {
            continue;
        }
        match experiment.forecast(engine) {
            Ok(Forecast { runs, footprint, time }) => grid.row([
                engine.to_string(),
                figure(runs as f64, Unit::Count),
                figure(footprint.processes.max(1).into(), Unit::Count),
                figure(footprint.memory_bytes as f64, Unit::Bytes),
                if time < Interval::from_secs(1) { "under 1 s".to_owned() } else { format!("about {time:.1}") },
            ]),
            Err(Error::Invalid(refusal)) => {
                refusals += &paragraph(&format!("`--engine {engine}` refuses it: {}.", refusal.message_and_hint()));
            }
            Err(error) => return Err(error),
        }
    }
    Ok(format!("{grid}{refusals}"))
}
