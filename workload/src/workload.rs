//! A prepared workload: its source of requests, its flash crowds, and the marks on each request.

use cachetree_scenario::units::Interval;
use cachetree_scenario::{Demand, Fault, Invalid, Scenario, Treatment, spec};

use crate::census::Census;
use crate::crowds::{Crowds, Target};
use crate::drains::Drains;
use crate::requests::{Feed, Requests, SyntheticSample};
use crate::sample::{Draw, Importance, Sampled, Sampling};
use crate::synthetic::Synthetic;
use crate::trace::{Reading, Replay, Traces};
use crate::{Error, Outline, Request, preloads};

/// Prepared once, and replayed any number of times.
pub struct Workload {
    seed: u64,
    source: Source,
    crowds: Crowds,
    drains: Drains,
    preloads: Vec<Request>,
    uncacheable: f64,
    census: Census,
    outline: Outline,
    stationary: Option<Demand>,
    sampled: Option<Sampled>,
    synthetic_sample: Option<SyntheticSample>,
}

enum Source {
    Synthetic(Synthetic),
    Trace(Replay),
}

impl Source {
    fn find(&self, name: &str) -> Option<Target> {
        match self {
            Self::Synthetic(synthetic) => {
                let document = name.parse().ok().filter(|number| (1..=synthetic.documents()).contains(number))?;
                Some(Target {
                    document,
                    size: synthetic.size(document),
                    rank: document,
                    treatment: Treatment::NONE,
                    group: 0,
                })
            }
            Self::Trace(replay) => replay.find(name),
        }
    }

    fn groups(&self) -> &[String] {
        match self {
            Self::Synthetic(_) => &[],
            Self::Trace(replay) => replay.groups(),
        }
    }

    /// The first of `count` document numbers in a row that the source does not use.
    fn first_free(&self, count: usize) -> u64 {
        match self {
            Self::Synthetic(synthetic) => synthetic.documents() + 1,
            Self::Trace(replay) => {
                let is_used = |number: u64| replay.find(&number.to_string()).is_some();
                let mut first = 1 << 63;
                while (first..).take(count).any(is_used) {
                    first += count as u64;
                }
                first
            }
        }
    }
}

impl Workload {
    /// Checks the scenario's `workload`, and reads its trace unless `traces` already has.
    pub fn prepare(scenario: &Scenario, traces: &Traces) -> Result<Self, Error> {
        let keys = scenario.workload.as_ref().ok_or_else(|| {
            Invalid::new("the scenario has no `workload`")
                .hint("add `workload: { documents: 2000, rate: 50/s, duration: 10s }`, or `workload: { trace: FILE }`")
        })?;
        Self::check(keys, scenario, traces).map_err(|error| error.at(keys.spot))
    }

    fn check(keys: &spec::Workload, scenario: &Scenario, traces: &Traces) -> Result<Self, Error> {
        crate::keys::check(keys, &scenario.tree)?;
        let sampling = Sampling::check(keys, scenario)?;
        let sampled = sampling.as_ref().map(|it| Sampled { share: it.share, is_balanced: keys.trace.is_some() });
        let mut synthetic_sample = None;
        let (source, (mut census, mut outline)) = if keys.trace.is_some() {
            let mut replay = Replay::check(keys, scenario, sampling, traces)?;
            let survey = replay.survey(keys)?;
            (Source::Trace(replay), survey)
        } else {
            if let Some(purge) = scenario.events.iter().find(|event| matches!(event.fault, Fault::PurgeMany(_))) {
                return Err(Invalid::new(
                    "a purge by pattern needs a trace, since synthetic documents have only numbers",
                )
                .at(purge.spot)
                .hint("purge one number, or `all`")
                .into());
            }
            let synthetic = Synthetic::check(keys, scenario)?;
            let (census, outline) = synthetic.survey();
            synthetic_sample = sampling.map(|sampling| {
                let (documents, bytes) = census.distinct(1.0);
                let mean = Importance { requests: census.requests() / documents, size: bytes / documents };
                let draw = Draw::new(&sampling, mean, |name| name.parse().ok());
                SyntheticSample { draw, most_requests: census.most_requests() }
            });
            let logged = keys.duration.unwrap_or_default().value;
            (Source::Synthetic(synthetic), (census, Outline { logged, ..outline }))
        };
        outline.warmup = keys.warmup.unwrap_or_default().value;
        let uncacheable = keys.uncacheable.unwrap_or_default().0;
        let stationary = match &source {
            Source::Synthetic(synthetic) if scenario.flash_crowds.is_empty() => {
                synthetic.stationary(outline.mean_size, uncacheable, outline.warmup)
            }
            _ => None,
        };
        let crowds = scenario.crowds_until(outline.end)?;
        let fresh = Target {
            document: source.first_free(crowds.len()),
            size: outline.mean_size.round() as u64,
            rank: 0,
            treatment: Treatment::NONE,
            group: source.groups().len().saturating_sub(1) as u8,
        };
        let crowds = Crowds::check(&crowds, |name| source.find(name), fresh)?;
        add_crowds(&mut outline, &crowds);
        let drains = Drains::check(scenario, outline.end)?;
        drains.add_heirs(&mut outline.sites);
        census.0.extend(crowds.classes());
        let mut workload = Self {
            seed: scenario.seed,
            source,
            crowds,
            drains,
            preloads: Vec::new(),
            uncacheable,
            census,
            outline,
            stationary,
            sampled,
            synthetic_sample,
        };
        if let Some(preload) = keys.preload.filter(|preload| preload.value) {
            workload.preload(scenario).map_err(|error| error.at(preload.spot))?;
        }
        (workload.outline.documents, workload.outline.distinct_bytes) = workload.distinct_among(1.0);
        Ok(workload)
    }

    fn preload(&mut self, scenario: &Scenario) -> Result<(), Error> {
        if self.reading().is_none_or(|reading| reading.hit_ratio.is_none()) {
            let refusal = Invalid::new("`preload` goes by the log's cache status, and this log has none");
            return Err(refusal
                .hint("name its column with `columns: { cache_status: COLUMN }`, or remove the key")
                .into());
        }
        let uses = scenario.tree.sites.iter().filter_map(|site| Some(site.cache.as_ref()?.min_uses)).max();
        let mut requests = self.requests();
        let preloads = preloads(&mut requests, self.outline.warmup, uses.unwrap_or(1));
        requests.finish()?;
        self.outline.requests += preloads.len() as u64;
        self.preloads = preloads;
        Ok(())
    }

    /// The requests in time order, the same on every call.
    pub fn requests(&self) -> Requests<'_> {
        let feed = match &self.source {
            Source::Synthetic(synthetic) => Feed::Synthetic(synthetic.generate()),
            Source::Trace(replay) => Feed::Trace(replay.play()),
        };
        Requests::new(
            feed,
            self.crowds.surge(self.seed),
            &self.drains,
            self.seed,
            self.uncacheable,
            self.outline.warmup,
        )
        .after(&self.preloads)
        .thinned_by(self.synthetic_sample.as_ref())
    }

    /// `None` where its requests are all that there are. The outline is of all in any case.
    pub fn sampled(&self) -> Option<Sampled> {
        self.sampled
    }

    /// The document's URL or id as logged. A synthetic document's name is its number.
    pub fn name(&self, document: u64) -> String {
        match (self.crowds.name(document), &self.source) {
            (Some(name), _) => name.to_owned(),
            (None, Source::Synthetic(_)) => document.to_string(),
            (None, Source::Trace(replay)) => replay.trace().name(document),
        }
    }

    /// [`Self::name`], for a caller that may outlive this.
    pub fn names(&self) -> impl Fn(u64) -> String + Send + Sync + use<> {
        let crowds = self.crowds.clone();
        let trace = if let Source::Trace(replay) = &self.source { Some(replay.shared_trace()) } else { None };
        move |document| match (crowds.name(document), &trace) {
            (Some(name), _) => name.to_owned(),
            (None, None) => document.to_string(),
            (None, Some(trace)) => trace.name(document),
        }
    }

    /// The document that has this name.
    pub fn find(&self, name: &str) -> Option<u64> {
        self.source.find(name).or_else(|| self.crowds.find(name)).map(|target| target.document)
    }

    /// The globs of the scenario's groups, or of those found in the trace. Empty where documents have no URLs.
    pub fn groups(&self) -> &[String] {
        self.source.groups()
    }

    /// The commonest in the trace's names.
    pub fn parameters(&self) -> &[crate::Parameter] {
        match &self.source {
            Source::Synthetic(_) => &[],
            Source::Trace(replay) => replay.parameters(),
        }
    }

    /// Whether any line that is replayed has this HTTP status.
    pub fn has_status(&self, status: u16) -> bool {
        matches!(&self.source, Source::Trace(replay) if replay.trace().logged.statuses.contains_key(&status))
    }

    /// Whether it is sure that all requests for one document name the same size.
    pub fn has_fixed_sizes(&self) -> bool {
        self.crowds.is_empty()
            && match &self.source {
                Source::Synthetic(_) => true,
                Source::Trace(replay) => replay.has_fixed_sizes(),
            }
    }

    /// Whether it is sure that each request is for all of a cacheable document, has no treatment, and stands for no others.
    pub fn is_bare(&self) -> bool {
        let is_source_bare = match &self.source {
            Source::Synthetic(_) => true,
            Source::Trace(replay) => replay.is_bare(),
        };
        is_source_bare && self.uncacheable == 0.0 && self.preloads.is_empty() && self.sampled.is_none()
    }

    /// The highest rank, if each document has one that no other has.
    pub fn last_rank(&self) -> Option<u32> {
        let last = match &self.source {
            Source::Synthetic(synthetic) => synthetic.last_rank(),
            Source::Trace(replay) => replay.last_rank(),
        };
        last.filter(|_| self.crowds.is_empty() && self.sampled.is_none())?.try_into().ok()
    }

    /// When the last of its preloads has been made. They are no client's requests.
    pub fn preloaded_by(&self) -> Interval {
        self.preloads.last().map_or(Interval::ZERO, |last| last.at + Interval(1))
    }

    pub fn outline(&self) -> &Outline {
        &self.outline
    }

    /// What became of the lines of the trace, if there is one.
    pub fn reading(&self) -> Option<&Reading> {
        match &self.source {
            Source::Synthetic(_) => None,
            Source::Trace(replay) => Some(&replay.reading),
        }
    }

    /// A hash of the trace's requests, if there is a trace.
    pub fn digest(&self) -> Option<u64> {
        match &self.source {
            Source::Synthetic(_) => None,
            Source::Trace(replay) => Some(replay.trace().digest()),
        }
    }

    /// The workload as the models take it. `None` with a trace, `prowgen`, partial `overlap` or a flash crowd.
    pub fn stationary(&self) -> Option<&Demand> {
        self.stationary.as_ref()
    }

    /// The expected distinct documents, and their bytes, that a cache sees if it gets this share of the requests.
    ///
    /// With `shift` it is an upper bound.
    pub fn distinct_among(&self, share_of_requests: f64) -> (u64, u64) {
        let share = share_of_requests.clamp(0.0, 1.0);
        let (documents, bytes) = self.census.distinct(share);
        let growth = match &self.source {
            Source::Synthetic(synthetic) if documents > 0.0 => {
                let most = (synthetic.documents() as f64).min(share * self.outline.requests as f64);
                ((documents + synthetic.spread(share)).min(most) / documents).max(1.0)
            }
            _ => 1.0,
        };
        ((documents * growth).round() as u64, (bytes * growth).round() as u64)
    }
}

fn add_crowds(outline: &mut Outline, crowds: &Crowds) {
    for (requests, size, end, leaves) in crowds.outlines() {
        outline.mean_size += (size as f64 - outline.mean_size) * requests / (outline.requests as f64 + requests);
        outline.requests += requests.round() as u64;
        outline.largest_size = outline.largest_size.max(size);
        outline.end = outline.end.max(end);
        outline.sites.extend(leaves);
    }
    outline.sites.sort_unstable();
    outline.sites.dedup();
    outline.sites.shrink_to_fit();
}
