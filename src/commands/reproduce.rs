//! `cachetree reproduce`.

use std::fs;
use std::path::{Path, PathBuf};

use cachetree_experiment::reproduce::{self, Claim, Lab, Paper, Reproduction};
use cachetree_report::html::{Axis, Figure, Section, Series, figures_page};
use cachetree_scenario::Invalid;
use comfy_table::{ContentArrangement, Table, presets};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::failure::Failure;
use crate::interrupt::Interrupt;
use crate::output::{self, Staged};
use crate::{BUILD, examples, terminal};

const WIDTH: u16 = 100;
const JSON_FILE: &str = "claims.json";
const PAGE_FILE: &str = "report.html";
/// The version of the JSON's form.
const FORMAT: u32 = 1;

/// Run the experiments of five papers, and say which of their claims hold
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cachetree reproduce\n  cachetree reproduce che --full --out che")]
pub(crate) struct Reproduce {
    /// rodriguez, che, hou, li or busari [default: all five]
    paper: Option<String>,
    /// Use the papers' own sizes, which takes over ten times as long
    #[arg(long)]
    full: bool,
    /// Print the claims and the figures' points as JSON
    #[arg(long)]
    json: bool,
    /// Save claims.json, and the figures as report.html, in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace those two files if they exist
    #[arg(long, requires = "out")]
    force: bool,
}

impl Reproduce {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let papers = match &self.paper {
            Some(name) => vec![name.parse()?],
            None => Paper::ALL.to_vec(),
        };
        self.out.iter().try_for_each(|folder| self.prepare(folder))?;
        let interrupt = Interrupt::watch()?;
        let mut reproductions = Vec::new();
        for paper in papers {
            let reproduction = self.reproduce(paper)?;
            if !self.json {
                terminal::print(text(&reproduction))?;
            }
            reproductions.push(reproduction);
        }
        let json = serde_json::json!({ "format": FORMAT, "build": BUILD, "full": self.full, "papers": reproductions });
        let json = format!("{json:#}\n");
        if let Some(folder) = &self.out {
            let page = figures_page("The papers, reproduced", &reproductions.iter().map(section).collect::<Vec<_>>());
            interrupt.defer(|| {
                let files =
                    [Staged::text(&folder.join(JSON_FILE), &json)?, Staged::text(&folder.join(PAGE_FILE), &page)?];
                files.into_iter().try_for_each(Staged::commit)
            })?;
        }
        if self.json { terminal::print(json) } else { Ok(()) }
    }

    /// Refuses a folder that will not do, before any work is done.
    fn prepare(&self, folder: &Path) -> Result<(), Invalid> {
        fs::create_dir_all(folder)
            .map_err(|error| Invalid::new(format!("cannot make the folder {}: {}", folder.display(), error.kind())))?;
        for path in [JSON_FILE, PAGE_FILE].map(|name| folder.join(name)) {
            if !self.force && path.symlink_metadata().is_ok() {
                let exists = Invalid::new(format!("{} exists already", path.display()));
                return Err(exists.hint("name another folder, or add `--force` to replace it"));
            }
            output::check(&path, &[])?;
        }
        Ok(())
    }

    fn reproduce(&self, paper: Paper) -> Result<Reproduction, Failure> {
        let bar = ProgressBar::new(0).with_message(paper.name).with_finish(ProgressFinish::AndClear);
        if let Ok(style) = ProgressStyle::with_template("{bar:30} {msg}: {pos} of {len} simulations") {
            bar.set_style(style);
        }
        let progress = |done, all| {
            bar.set_length(all as u64);
            bar.set_position(done as u64);
        };
        let lab = Lab { scenarios: examples::find, is_full: self.full, progress: &progress };
        paper.reproduce(&lab).map_err(Failure::incomplete)
    }
}

fn verdict(claim: &Claim) -> &'static str {
    if claim.holds { "holds" } else { "DOES NOT" }
}

fn score(claims: &[Claim]) -> String {
    format!("{} of {} claims hold.", claims.iter().filter(|claim| claim.holds).count(), claims.len())
}

/// Rows without borders, wrapped to the width.
fn wrapped<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_content_arrangement(ContentArrangement::Dynamic).set_width(WIDTH);
    table.add_rows(rows).column_iter_mut().for_each(|column| _ = column.set_padding((0, 2)));
    table.trim_fmt()
}

fn text(Reproduction { authors, title, findings, .. }: &Reproduction) -> String {
    let rows = findings.claims.iter().map(|claim| {
        let mut lines = vec![
            format!("{} ({})", claim.claim, claim.basis),
            format!("printed: {} (rule: {})", claim.printed, claim.rule),
            format!("ours:    {}", claim.ours_in_words()),
        ];
        lines.extend(claim.reason.map(|reason| format!("why not: {reason}")));
        [verdict(claim).to_owned(), lines.join("\n") + "\n"]
    });
    let heading = wrapped([[format!("{authors}: {title}\n\n{}", findings.setting)]]);
    format!("{heading}\n\n{}\n{authors}: {}\n\n", wrapped(rows), score(&findings.claims))
}

fn section(Reproduction { authors, title, findings, .. }: &Reproduction) -> Section {
    let headings = ["claim", "basis", "printed", "ours", "rule", "verdict"].map(str::to_owned).to_vec();
    let rows = findings.claims.iter().map(|it| {
        let verdict = it.reason.map_or("Holds.".to_owned(), |reason| format!("Does not hold. {reason}"));
        vec![it.claim.clone(), it.basis.clone(), it.printed.clone(), it.ours_in_words(), it.rule.clone(), verdict]
    });
    Section {
        title: (*authors).to_owned(),
        text: format!("{title}. {}\n\n{}", score(&findings.claims), findings.setting),
        table: std::iter::once(headings).chain(rows).collect(),
        flagged: (1..).zip(&findings.claims).filter(|(_, claim)| !claim.holds).map(|(row, _)| row).collect(),
        figures: findings.figures.iter().map(figure).collect(),
    }
}

fn figure(figure: &reproduce::Figure) -> Figure {
    let axis = |axis: reproduce::Axis| Axis { label: axis.label.to_owned(), log: axis.logarithmic };
    let series =
        figure.curves.iter().map(|it| Series { name: it.name.clone(), points: it.points.clone(), dashed: false });
    Figure {
        title: figure.title.clone(),
        x: axis(figure.x),
        y: axis(figure.y),
        series: series.collect(),
        ..Figure::default()
    }
}
