//! What the rules, the groups and the purges by pattern make of each request at replay.
//!
//! Documents that fit the same globs are one class. Unless a `where` concerns a class, its verdict is known beforehand.

use cachetree_scenario::{Fault, Invalid, Located, Scenario, Selection, Treatment, spec};

use super::contents::Trace;
use super::matches::Fit;
use super::reading::excerpt;
use super::record::{Marks, Record};
use super::sieve::{no_column, without_variant};
use crate::Request;
use crate::glob::{Glob, escape_glob};
use crate::rules::{self, Scope, treated_keys};

/// What a `where` asks of a record.
enum Test {
    Nothing,
    /// By status.
    Status(Vec<bool>),
    /// By this bit of the line's `conditions`.
    Line(u64),
}

impl Test {
    fn of(scope: Scope, on_lines: &[&Located<spec::Conditions>], trace: &Trace) -> Result<Self, Invalid> {
        let Some(statuses) = scope.statuses() else {
            let place = on_lines.iter().position(|&conditions| Some(conditions) == scope.conditions);
            return Ok(place.map_or(Self::Nothing, |place| Self::Line(1 << place)));
        };
        if trace.totals.marks.status() == 0 {
            let name = Located { value: "status".to_owned(), spot: scope.conditions.and_then(|it| it.spot) };
            let read = trace.explanations.iter().flat_map(|it| it.columns.values().chain(&it.unused_columns));
            return Err(no_column(&name, read.map(String::as_str)));
        }
        let globs = statuses.iter().map(Glob::check).collect::<Result<Vec<_>, _>>()?;
        let fits = |status: usize| globs.iter().any(|glob| glob.matches(status.to_string().as_bytes()));
        Ok(Self::Status((0..Marks::STATUSES).map(fits).collect()))
    }

    #[inline]
    fn holds(&self, record: &Record) -> bool {
        match self {
            Self::Nothing => true,
            Self::Status(statuses) => statuses[usize::from(record.marks.status())],
            Self::Line(bit) => record.conditions & bit != 0,
        }
    }

    fn ever_holds(&self, trace: &Trace) -> bool {
        match self {
            Self::Nothing => true,
            Self::Status(statuses) => trace.logged.statuses.keys().any(|&status| statuses[usize::from(status)]),
            Self::Line(bit) => trace.totals.conditions & bit != 0,
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Verdict {
    cacheable: Option<bool>,
    pub(super) treatment: Treatment,
    pub(super) group: u8,
}

#[derive(Clone, Default)]
struct Class {
    /// For each rule, then each group, then each purge.
    fits: Vec<Fit>,
    documents: u64,
    example: u32,
    purges: u64,
    /// `None` where it depends on the request.
    verdict: Option<Verdict>,
}

pub(super) struct Treatments {
    by_document: Vec<u32>,
    classes: Vec<Class>,
    rules: Vec<(spec::Rule, Test)>,
    group_tests: Vec<Test>,
    /// In words. The last takes all that is left.
    pub(super) groups: Vec<String>,
}

impl Treatments {
    /// `None` where there is nothing to apply.
    pub(super) fn check(keys: &spec::Workload, scenario: &Scenario, trace: &Trace) -> Result<Option<Self>, Invalid> {
        let rules: Vec<&spec::Rule> =
            rules::given(keys)?.iter().map(|it| &it.value).filter(|it| rules::treats(it)).collect();
        let given = rules::groups(keys)?;
        let found = if given.is_some() { &[] } else { trace.groups() };
        let found: Vec<Located<String>> = found.iter().map(|glob| glob.as_str().into()).collect();
        let mut groups =
            given.unwrap_or_else(|| found.iter().map(|glob| Scope { pattern: Some(glob), conditions: None }).collect());
        if groups.last().is_some_and(|last| last.describe() != "*") {
            groups.push(Scope { pattern: None, conditions: None });
        }
        let purges = purges(scenario);
        let scopes = || rules.iter().map(|rule| Scope::of(rule)).chain(groups.iter().copied());
        let of_purge = |purge: &&Selection| match purge.is_glob {
            true => Glob::check(&purge.text),
            false => Glob::check(&Located { value: escape_glob(&purge.text), spot: purge.text.spot }),
        };
        let globs = scopes().map(Scope::glob).chain(purges.iter().map(of_purge)).collect::<Result<Vec<_>, _>>()?;
        if globs.is_empty() {
            return Ok(None);
        }
        let on_lines = rules::line_conditions(keys)?;
        let mut tests = scopes().map(|scope| Test::of(scope, &on_lines, trace)).collect::<Result<Vec<_>, _>>()?;
        let (group_tests, first_purge) = (tests.split_off(rules.len()), rules.len() + groups.len());
        let (by_document, mut classes) = classify(trace, &globs);
        for (purge, index) in purges.iter().zip(first_purge..) {
            let is_covered = |fit| fit == Fit::Whole || (fit == Fit::WithoutQuery && purge.is_glob);
            // A sample may have none of them.
            if trace.whole.is_none() && !classes.iter().any(|class| is_covered(class.fits[index])) {
                return Err(Invalid::new(format!("the workload has no document that fits `{}`", purge.text))
                    .at(purge.text.spot)
                    .hint(format!("its names are like {}", excerpt(without_variant(&trace.names.get(0))))));
            }
            classes
                .iter_mut()
                .filter(|class| is_covered(class.fits[index]))
                .for_each(|class| class.purges |= purge.bit);
        }
        let (groups, rules) = (groups.iter().map(|it| it.describe()).collect(), rules.into_iter().cloned().zip(tests));
        let all = Self { by_document, classes: Vec::new(), rules: rules.collect(), group_tests, groups };
        for class in &mut classes {
            let tests = all.rules.iter().map(|(_, test)| test).chain(&all.group_tests);
            let is_plain = tests.zip(&class.fits).all(|(test, &fit)| fit == Fit::Not || matches!(test, Test::Nothing));
            class.verdict = is_plain.then(|| all.judge(class, &Record::default()));
        }
        Ok(Some(Self { classes, ..all }))
    }

    /// Whether they tell nothing of a request but its group.
    pub(super) fn only_group(&self) -> bool {
        self.rules.is_empty() && self.classes.iter().all(|class| class.purges == 0)
    }

    fn judge(&self, class: &Class, record: &Record) -> Verdict {
        let (mut cacheable, mut treatment) = (None, Treatment { purges: class.purges, ..Treatment::NONE });
        let fitting =
            self.rules.iter().zip(&class.fits).filter(|((_, test), fit)| **fit == Fit::Whole && test.holds(record));
        for ((rule, _), _) in fitting {
            cacheable = cacheable.or(rule.cacheable);
            treatment.ttl = treatment.ttl.or(rule.ttl.map(|it| it.value));
            treatment.update_period = treatment.update_period.or(rule.update_period.map(|it| it.value));
            treatment.stale_while_revalidate = treatment.stale_while_revalidate.or(rule.stale_while_revalidate);
            treatment.revalidate = treatment.revalidate.or(rule.revalidate);
        }
        let mut groups = self.group_tests.iter().zip(&class.fits[self.rules.len()..]);
        let group = groups.position(|(test, &fit)| fit != Fit::Not && test.holds(record)).unwrap_or(0);
        Verdict { cacheable, treatment, group: group as u8 }
    }

    #[inline]
    pub(super) fn verdict(&self, record: &Record) -> Verdict {
        let class = &self.classes[self.by_document[record.document as usize] as usize];
        class.verdict.unwrap_or_else(|| self.judge(class, record))
    }

    #[inline]
    pub(super) fn applied(&self, record: &Record, request: Request) -> Request {
        let Verdict { cacheable, treatment, group } = self.verdict(record);
        Request { cacheable: cacheable.unwrap_or(request.cacheable), treatment, group, ..request }
    }

    /// Warns of the rules that miss documents only by their queries, and of those that decide nothing.
    pub(super) fn warnings(&self, trace: &Trace) -> Vec<String> {
        let (mut warnings, mut idle) = (Vec::new(), Vec::new());
        for (index, (rule, test)) in self.rules.iter().enumerate() {
            let scope = Scope::of(rule).describe();
            let missed: Vec<_> = self.classes.iter().filter(|class| self.misses_by_query(class, index)).collect();
            if let Some(example) = missed.iter().map(|class| class.example).min() {
                let documents: u64 = missed.iter().map(|class| class.documents).sum();
                let (example, glob) = (excerpt(without_variant(&trace.names.get(example))), rule.pattern.as_ref());
                warnings.push(format!(
                    "the rule for `{scope}` misses {documents} documents only because of their queries, such as \
                     {example}; add a rule for `{}[?]*`, or drop the queries with `ignore_query`",
                    glob.map_or("", |glob| glob.as_str())
                ));
            } else if !test.ever_holds(trace) {
                let hint = if matches!(test, Test::Status(_)) { "; add its status to `statuses`" } else { "" };
                warnings.push(format!("the rule for `{scope}` fits no line that is replayed{hint}"));
            } else if !self
                .classes
                .iter()
                .any(|it| it.fits[index] == Fit::Whole && self.has_open_key(it, index, |_| false))
            {
                idle.push(format!("`{scope}`"));
            }
        }
        warnings.extend((!idle.is_empty()).then(|| {
            format!(
                "the rules for {} decide nothing; `match` must fit a document's whole name, with any host and query, \
                 and an earlier rule goes first",
                idle.join(", ")
            )
        }));
        warnings
    }

    /// A later rule makes up for it only if that is for queries too, and not for all else.
    fn misses_by_query(&self, class: &Class, index: usize) -> bool {
        let is_for_queries = |rule: &spec::Rule| {
            rule.pattern.as_ref().is_some_and(|glob| glob.contains(['?', '=', '&']) || self.extends(index, glob))
        };
        class.fits[index] == Fit::WithoutQuery && self.has_open_key(class, index, is_for_queries)
    }

    /// Whether `glob` is that of the rule at `index`, and more.
    fn extends(&self, index: usize, glob: &str) -> bool {
        self.rules[index].0.pattern.as_ref().is_some_and(|own| glob.starts_with(own.as_str()))
    }

    /// Whether the rule at `index` has a key that no earlier rule settles for `class`, nor a later one that `counts`.
    fn has_open_key(&self, class: &Class, index: usize, counts: impl Fn(&spec::Rule) -> bool) -> bool {
        let (own, _) = &self.rules[index];
        let mut open = treated_keys(own);
        for (other, (rule, _)) in self.rules.iter().enumerate().filter(|&(other, _)| other != index) {
            let always_holds = rule.conditions.is_none() || rule.conditions == own.conditions;
            if class.fits[other] == Fit::Whole && always_holds && (other < index || counts(rule)) {
                open.iter_mut().zip(treated_keys(rule)).for_each(|(open, has)| *open &= !has);
            }
        }
        open.contains(&true)
    }
}

/// The scenario's purges of many documents, one for each bit.
fn purges(scenario: &Scenario) -> Vec<&Selection> {
    let mut purges = Vec::<&Selection>::new();
    for event in &scenario.events {
        if let Fault::PurgeMany(selection) = &event.fault
            && purges.iter().all(|known| known.bit != selection.bit)
        {
            purges.push(selection);
        }
    }
    purges
}

/// Each document's class, and the classes. Each glob in turn splits the classes so far.
fn classify(trace: &Trace, globs: &[Glob]) -> (Vec<u32>, Vec<Class>) {
    let (mut by_document, mut classes) = (vec![0; trace.names.len()], vec![Class::default()]);
    for fits in trace.fits(globs) {
        let (mut numbers, mut split) = (vec![[None; 3]; classes.len()], Vec::new());
        for (document, class) in by_document.iter_mut().enumerate() {
            let (fit, old) = (fits.of(document), *class as usize);
            *class = *numbers[old][fit as usize].get_or_insert_with(|| {
                let fits = [&classes[old].fits[..], &[fit]].concat();
                split.push(Class { fits, example: document as u32, ..Class::default() });
                split.len() as u32 - 1
            });
        }
        classes = split;
    }
    by_document.iter().for_each(|&class| classes[class as usize].documents += 1);
    (by_document, classes)
}
