//! Picks a file's format, and what to take off its lines first, by trying each on its first lines.

use std::cmp::Reverse;
use std::io;

use cachetree_scenario::Invalid;

use super::entry::{self, Interpreter};
use super::fields::{Field, Row};
use super::formats::{self, Format, Parser};
use super::guess;
use super::lines::Lines;
use super::options::Options;
use super::reading::{Rejection, Skip, excerpt, title};
use super::unfold::{self, Unfolded, Unfolder};
use super::unwrap::Unwrapper;

const SAMPLE_LINES: usize = 2000;
/// The first record must end within this, and a HAR file's may hold a whole page.
const JSON_HEAD_BYTES: usize = 8 << 20;

/// How to read a file.
pub(super) struct Choice<'o> {
    pub(super) format: &'static str,
    pub(super) parser: Box<dyn Parser>,
    /// It knows what the first lines showed, such as the order of day and month.
    pub(super) interpreter: Interpreter<'o>,
    pub(super) unwrapper: Option<Unwrapper>,
    /// What is taken off or apart, in words.
    pub(super) unwrapped: Vec<String>,
    pub(super) counts_blocks: bool,
    /// How many of the first lines it understands.
    understood: usize,
    /// The fields with which whole lines end. `None` stands for text that is of no use.
    pub(super) endings: Vec<Option<Field>>,
}

struct Trial<'o> {
    understood: usize,
    /// The lines that have the format's shape, even if a value in them is bad.
    shaped: usize,
    malformed: usize,
    interpreter: Interpreter<'o>,
    endings: Vec<Option<Field>>,
}

impl<'o> Trial<'o> {
    fn run(parser: &mut dyn Parser, sample: &[&[u8]], options: &'o Options) -> Self {
        let interpreter = Interpreter::new(options, parser);
        let mut trial = Self { understood: 0, shaped: 0, malformed: 0, interpreter, endings: Vec::new() };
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
            let is_faulty =
                matches!(trial.interpreter.apply(&row), Err(Rejection::Skip(reason)) if reason.fault().is_some());
            trial.understood += usize::from(!is_faulty);
        }
        // The last line may not be whole.
        trial.endings.pop();
        trial.interpreter.rewind();
        trial
    }

    fn score(&self) -> (usize, usize, Reverse<usize>) {
        (self.understood, self.shaped, Reverse(self.malformed))
    }
}

fn unreadable(error: io::Error) -> Invalid {
    Invalid::new(error.to_string())
}

/// How to read `lines`, and the lines to read in their place.
pub(super) fn choose(mut lines: Lines, options: &Options) -> Result<(Lines, Choice<'_>), Invalid> {
    let by_line = lines.sample(SAMPLE_LINES).map_err(unreadable).and_then(|sample| with_unwrapping(&sample, options));
    if !unfold::is_json(lines.head()) {
        return Ok((lines, by_line?));
    }
    if !by_line.as_ref().is_ok_and(|choice| choice.understood > 0) {
        lines.extend_head(JSON_HEAD_BYTES).map_err(unreadable)?;
    }
    let survey = Unfolder::sample(b"", lines.head());
    let (mut best, mut best_list, mut most_records) = (by_line, None, 0);
    for list in std::iter::once(Vec::new()).chain(survey.lists) {
        // A record of its own may have a list of upstreams or of headers.
        if !list.is_empty() && best.as_ref().is_ok_and(|choice| choice.has_requests_outside(&list)) {
            continue;
        }
        let unfolder = Unfolder::sample(&list, lines.head());
        let records = unfolder.lines.split(|&byte| byte == b'\n').filter(|line| !line.is_empty());
        let records: Vec<&[u8]> = records.take(SAMPLE_LINES).collect();
        if records.is_empty() {
            continue;
        }
        let choice = with_unwrapping(&records, options);
        let is_better = match (&choice, &best) {
            (Ok(new), Ok(old)) => {
                new.understood > old.understood
                    || (new.understood > 0 && !list.is_empty() && !old.has_requests_outside(&list))
            }
            (Ok(new), Err(_)) => new.understood > 0,
            (Err(_), Ok(old)) => old.understood == 0 && records.len() > most_records,
            // The longest list is the likeliest to hold the records, and so its error says most.
            (Err(_), Err(_)) => {
                records.len() > most_records && (list.is_empty() || records.iter().all(|it| it.len() > 60))
            }
        };
        most_records = most_records.max(records.len());
        if is_better {
            (best, best_list) = (choice, Some(list));
        }
    }
    let mut choice = best?;
    let Some(list) = &best_list else { return Ok((lines, choice)) };
    let place = if list.is_empty() { String::new() } else { format!(" from the list {}", excerpt(list)) };
    choice.unwrapped.insert(0, format!("JSON records{place}, each counted as a line"));
    Ok((Lines::new(Box::new(Unfolded::new(lines.into_bytes(), list))).map_err(unreadable)?, choice))
}

impl Choice<'_> {
    /// Whether it finds requests, and not among the items of `list`.
    fn has_requests_outside(&self, list: &[u8]) -> bool {
        let layout = self.parser.layout();
        let name =
            layout.column(Field::Url).or(layout.column(Field::Request)).and_then(|index| layout.names.get(index));
        let is_within =
            name.and_then(|name| name.as_bytes().strip_prefix(list)).is_some_and(|rest| rest.starts_with(b"."));
        self.understood > 0 && !is_within
    }
}

fn with_unwrapping<'o>(sample: &[&[u8]], options: &'o Options) -> Result<Choice<'o>, Invalid> {
    let as_they_are = by_trial(sample, options);
    let mut unwrapper = Unwrapper::default();
    let inner: Vec<Vec<u8>> = sample.iter().map(|line| unwrapper.unwrap(line).to_vec()).collect();
    let wrapped = sample.iter().zip(&inner).filter(|(line, inner)| line.len() != inner.len()).count();
    if wrapped == 0 {
        return as_they_are;
    }
    let inner: Vec<&[u8]> = inner.iter().map(Vec::as_slice).filter(|line| !line.is_empty()).collect();
    let unwrapped = by_trial(&inner, options);
    let is_better = match (&unwrapped, &as_they_are) {
        // The looser formats would take a prefix for a client or a host.
        (Ok(new), Ok(old)) if matches!(old.format, "json" | "csv") => new.understood > old.understood,
        (Ok(new), Ok(old)) => new.understood >= old.understood.max(1),
        (Ok(new), Err(_)) => new.understood > 0,
        (Err(_), Ok(_)) => false,
        (Err(_), Err(_)) => wrapped * 2 > sample.len() && inner.iter().any(|line| line.starts_with(b"{")),
    };
    if !is_better {
        return as_they_are;
    }
    let words = vec!["what syslog, a container or grep put around each line".to_owned()];
    Ok(Choice { unwrapper: Some(unwrapper), unwrapped: words, ..unwrapped? })
}

fn by_trial<'o>(sample: &[&[u8]], options: &'o Options) -> Result<Choice<'o>, Invalid> {
    let all = if options.log_format.is_some() { &[formats::CUSTOM] } else { formats::TEXT };
    let is_allowed = |format: &&Format| options.format.is_none_or(|name| name == format.name);
    let applies = |format: &&Format| format.has_columns() || options.columns.is_empty();
    let mut best: Option<(&Format, usize, Trial<'_>)> = None;
    for format in all.iter().filter(is_allowed) {
        let parsers = match format.parsers(sample, options) {
            _ if !applies(&format) && options.format.is_some() => return Err(no_columns(format.name)),
            _ if !applies(&format) => continue,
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
    let is_chosen = options.format.is_some() || options.log_format.is_some();
    let fits = |(.., trial): &(_, _, Trial<'_>)| trial.shaped > 0 || trial.malformed == 0 || is_chosen;
    let (format, index, trial) = best.filter(fits).ok_or_else(|| unknown(sample, options))?;
    let parser = format.parsers(sample, options)?.swap_remove(index);
    let Trial { interpreter, endings, understood, .. } = trial;
    let counts_blocks = parser.layout().counts_blocks;
    Ok(Choice {
        format: format.name,
        parser,
        interpreter,
        unwrapper: None,
        unwrapped: Vec::new(),
        counts_blocks,
        understood,
        endings,
    })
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
    let columns = formats::csv::unheaded(sample);
    let mut problem = format!("{problem}; it starts with {}", excerpt(first));
    let mut hint =
        "`log_format` or `--log-format` takes your nginx or Apache format string; for any other table, name or \
                    number its columns, as in `columns: { time: 1, url: 2, size: 3 }` or `--column time=1`"
            .to_owned();
    if columns.len() > 2 && !unfold::is_json(first) {
        problem += &format!("; {}", guess::listed(&columns));
        let wanted = [
            Field::Time,
            Field::Url,
            Field::Host,
            Field::Method,
            Field::Status,
            Field::Client,
            Field::CacheStatus,
            Field::Size,
        ];
        hint.extend(guess::likely(&wanted, 0..columns.len(), &columns));
    }
    Invalid::new(problem).hint(hint)
}
