//! `cachetree reproduce`.

use std::fs;
use std::path::{Path, PathBuf};

use cachetree_experiment::reproduce::{Lab, Paper, Reproduction};
use cachetree_report::{html, table};
use cachetree_scenario::Invalid;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::failure::Failure;
use crate::interrupt::Interrupt;
use crate::output::{self, Staged};
use crate::{BUILD, examples, terminal};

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
            reproductions.push(self.reproduce(paper)?);
        }
        let json = serde_json::json!({ "format": FORMAT, "build": BUILD, "full": self.full, "papers": reproductions });
        let json = format!("{json:#}\n");
        let mut saved = Ok(());
        if let Some(folder) = &self.out {
            let page = html::papers_page(&reproductions);
            saved = interrupt.defer(|| {
                let files =
                    [Staged::text(&folder.join(JSON_FILE), &json)?, Staged::text(&folder.join(PAGE_FILE), &page)?];
                files.into_iter().try_for_each(Staged::commit)
            });
        }
        // Whichever output fails, the other still gets the results.
        let printed = terminal::print(if self.json { json } else { table::papers(&reproductions) });
        saved.map_err(Failure::from).and(printed)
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
