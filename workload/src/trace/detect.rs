//! Picks a file's format by trying each one on its first lines.

use cachetree_scenario::Invalid;

use super::columns::{Field, Row};
use super::entry::{self, Rules};
use super::formats::{self, Format, Parser};
use super::options::Options;
use super::reading::{Rejection, Skip, excerpt, title};

/// How to read a file.
pub(super) struct Choice {
    pub(super) format: &'static str,
    pub(super) parser: Box<dyn Parser>,
    /// They know what the first lines showed, such as the order of day and month.
    pub(super) rules: Rules,
    /// The fields with which whole lines end. `None` stands for text that is of no use.
    pub(super) endings: Vec<Option<Field>>,
}

struct Trial {
    understood: usize,
    /// The lines that have the format's shape, even if a value in them is bad.
    shaped: usize,
    malformed: usize,
    rules: Rules,
    endings: Vec<Option<Field>>,
}

impl Trial {
    fn run(parser: &mut dyn Parser, sample: &[&[u8]], options: &Options) -> Self {
        let rules = Rules::new(options, parser);
        let mut trial = Self { understood: 0, shaped: 0, malformed: 0, rules, endings: Vec::new() };
        for line in sample {
            let mut row = Row::default();
            match entry::parse(parser, line, &mut row) {
                Ok(()) => trial.shaped += 1,
                Err(rejection) => {
                    trial.shaped += usize::from(matches!(rejection, Rejection::Unclosed));
                    trial.malformed += usize::from(matches!(rejection, Rejection::Skip(Skip::Malformed)));
                    continue;
                }
            }
            trial.endings.push(row.field_at_end_of(line));
            let is_faulty = matches!(trial.rules.apply(&row), Err(Rejection::Skip(reason)) if reason.fault().is_some());
            trial.understood += usize::from(!is_faulty);
        }
        // The last line may not be whole.
        trial.endings.pop();
        trial
    }

    fn score(&self) -> (usize, usize, bool) {
        (self.understood, self.shaped, self.malformed == 0)
    }
}

pub(super) fn choose(sample: &[&[u8]], options: &Options) -> Result<Choice, Invalid> {
    let is_allowed = |format: &&Format| options.format.is_none_or(|name| name == format.name);
    let applies = |format: &&Format| format.has_columns || options.columns.is_empty();
    if let Some(name) = options.format.filter(|_| !formats::TEXT.iter().filter(is_allowed).any(|it| applies(&it))) {
        return Err(no_columns(name));
    }
    let mut best: Option<(&Format, usize, Trial)> = None;
    for format in formats::TEXT.iter().filter(is_allowed).filter(applies) {
        let parsers = match (format.parsers)(sample, &options.columns) {
            // The later formats ask less of a file, and would misread this one.
            Err(obstacle) if best.as_ref().is_none_or(|(.., best)| best.understood == 0) => return Err(obstacle),
            parsers => parsers.unwrap_or_default(),
        };
        for (index, mut parser) in parsers.into_iter().enumerate() {
            let trial = Trial::run(parser.as_mut(), sample, options);
            if best.as_ref().is_none_or(|(.., best)| trial.score() > best.score()) {
                best = Some((format, index, trial));
            }
        }
    }
    if best.as_ref().is_some_and(|(.., trial)| trial.shaped == 0)
        && let Some(width) = formats::csv::width(sample)
    {
        options.columns.check_width(width)?;
    }
    let fits = |(.., trial): &(_, _, Trial)| trial.shaped > 0 || trial.malformed == 0 || options.format.is_some();
    let (format, index, Trial { rules, endings, .. }) = best.filter(fits).ok_or_else(|| unknown(sample, options))?;
    let parser = (format.parsers)(sample, &options.columns)?.swap_remove(index);
    Ok(Choice { format: format.name, parser, rules, endings })
}

pub(super) fn no_columns(format: &str) -> Invalid {
    Invalid::new(format!("the `{}` format has no columns to map", title(format)))
        .hint("`format: csv` reads any table, with its columns given by number")
}

fn unknown(sample: &[&[u8]], options: &Options) -> Invalid {
    let first = sample.first().copied().unwrap_or_default();
    let problem = match options.format {
        Some(format) => format!("it lacks the headings or keys of the `{format}` format"),
        None => "its format is not recognised".to_owned(),
    };
    let hint = if first.starts_with(b"{") || first.starts_with(b"[") {
        "JSON needs one whole object on each line, as `jq -c` writes them".to_owned()
    } else {
        format!(
            "the formats are {}; for any other table, name or number its columns, as in \
             `columns: {{ time: 1, url: 2, size: 3 }}` or `--column time=1 --column url=2 --column size=3`",
            formats::names().collect::<Vec<_>>().join(", ")
        )
    };
    Invalid::new(format!("{problem}; it starts with {}", excerpt(first))).hint(hint)
}
