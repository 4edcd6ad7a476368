//! Simulates variants of the papers' scenarios, on all cores.

use std::ops::Index;
use std::sync::atomic::{AtomicUsize, Ordering};

use cachetree_scenario::{Document, Invalid, Tree};
use cachetree_workload::Traces;

use crate::results::Run;
use crate::{Asked, Completion, Engine, Error, Launch, Observer, Point, Scheme, parallel};

pub struct Lab<'a> {
    /// The text of a scenario such as `papers/che`.
    pub scenarios: fn(&str) -> Option<&'static str>,
    /// Whether to use the papers' sizes.
    pub is_full: bool,
    /// Told how many of a paper's simulations are done, and how many there are.
    pub progress: &'a (dyn Fn(usize, usize) + Sync),
}

/// One variant of a paper's scenario.
pub(super) trait Setting: Copy + PartialEq + Send + Sync {
    /// The origin's load is counted for each document up to this number.
    const WATCHED_DOCUMENTS: usize = 0;

    fn point(self, lab: &Lab<'_>) -> Result<Point, Error>;

    fn scheme(self) -> Scheme {
        Scheme::Hierarchical
    }
}

pub(super) struct Trial {
    pub(super) run: Run,
    /// How often the origin served each watched document, from the first.
    pub(super) misses: Vec<u32>,
}

pub(super) struct Trials<S>(Vec<(S, Trial)>);

impl<S: Setting> Index<S> for Trials<S> {
    type Output = Trial;

    fn index(&self, setting: S) -> &Trial {
        &self.0.iter().find(|(tried, _)| *tried == setting).expect("a paper lists every setting that it reads").1
    }
}

struct OriginLoad(Vec<u32>);

impl Observer for OriginLoad {
    fn ended(&mut self, asked: &Asked, completion: &Completion) {
        if let Some(count) = self.0.get_mut((asked.document as usize).wrapping_sub(1)) {
            *count += u32::from(asked.is_counted && completion.result.is_ok_and(|served| served.by == Tree::ORIGIN));
        }
    }
}

impl Lab<'_> {
    /// The scenario `papers/NAME`, with `assignments` as `--set` takes them.
    pub(super) fn point(&self, name: &str, assignments: &[String]) -> Result<Point, Error> {
        let name = format!("papers/{name}");
        let text = (self.scenarios)(&name).ok_or_else(|| Invalid::new(format!("there is no scenario `{name}`")))?;
        let read = || {
            let mut document = Document::parse(&name, text)?;
            assignments.iter().try_for_each(|assignment| document.set(assignment))?;
            document.scenario().map_err(|invalid| document.explain(invalid))
        };
        Point::prepare(read().map_err(|error| Error::Failed(error.to_string().into()))?, &Traces::default())
    }

    fn trial<S: Setting>(&self, setting: S) -> Result<Trial, Error> {
        let mut load = OriginLoad(vec![0; S::WATCHED_DOCUMENTS]);
        let run = setting.point(self)?.run(setting.scheme(), Engine::Simulate, &Launch::default(), &mut load)?;
        Ok(Trial { run, misses: load.0 })
    }

    /// Simulates each distinct setting once.
    pub(super) fn simulate<S: Setting>(&self, wanted: impl IntoIterator<Item = S>) -> Result<Trials<S>, Error> {
        let mut settings = Vec::new();
        for setting in wanted {
            if !settings.contains(&setting) {
                settings.push(setting);
            }
        }
        let Some(&first) = settings.first() else { return Ok(Trials(Vec::new())) };
        let workers = parallel::workers(first.point(self)?.footprint(first.scheme(), Engine::Simulate).memory_bytes);
        let done = AtomicUsize::new(0);
        (self.progress)(0, settings.len());
        let trials = parallel::map(settings.iter(), workers, |&setting, _| {
            let trial = self.trial(setting)?;
            (self.progress)(done.fetch_add(1, Ordering::Relaxed) + 1, settings.len());
            Ok((setting, trial))
        });
        trials.map(Trials)
    }
}
