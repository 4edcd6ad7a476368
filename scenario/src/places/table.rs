//! A table of round trips between places, as spreadsheets save it.

use std::collections::HashMap;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use crate::units::Interval;
use crate::{Invalid, file};

const MAX_FILE_BYTES: usize = 32 << 20;
const MAX_PLACES: usize = 2000;
const LONGEST: Interval = Interval::from_secs(3600);
/// How many lines are looked at to find the separator.
const SAMPLE_LINES: usize = 50;
const SEPARATORS: [u8; 4] = [b',', b'|', b';', b'\t'];
/// What people write for a missing value, in lower case.
const BLANKS: [&str; 13] = ["", "-", "--", "–", "—", "?", "x", "na", "n/a", "#n/a", "nan", "null", "none"];

pub(crate) const FORM: &str =
    "the first row and the first column name the places, and each other cell is a round trip in milliseconds";

#[derive(Default)]
pub(crate) struct Table {
    names: Vec<String>,
    /// By name in lower case.
    indices: HashMap<String, usize>,
    /// By row and column.
    cells: HashMap<(usize, usize), Interval>,
}

/// What the two cells of a pair of places say.
#[derive(Clone, Copy)]
pub(crate) enum RoundTrip {
    Agreed(Interval),
    Uneven(Interval, Interval),
    /// The other cell is empty.
    OneWay(Interval),
}

impl RoundTrip {
    pub(crate) fn time(self) -> Interval {
        match self {
            Self::Agreed(time) | Self::OneWay(time) => time,
            Self::Uneven(out, back) => Interval(out.0.midpoint(back.0)),
        }
    }
}

/// A line's number and its cells.
type Row = (usize, Vec<String>);

impl Table {
    pub(crate) fn read(path: &Path) -> Result<Self, Invalid> {
        let bytes = file::read(path, MAX_FILE_BYTES)?;
        decode(&bytes).and_then(|text| Self::parse(&text)).map_err(|error| error.within(path.display()))
    }

    /// The lines of `text` end in `\n`.
    pub(crate) fn parse(text: &str) -> Result<Self, Invalid> {
        let separator = separator(text);
        let rows = rows(text, separator);
        // Titles stand above the table, and name fewer things than its header does.
        let filled = |row: &Row| row.1.iter().filter(|cell| !cell.is_empty()).count();
        let is_header = |pair: &[Row]| filled(&pair[0]) >= 2 && has_time(&pair[1]);
        let header = rows.windows(2).position(is_header).or_else(|| rows.iter().position(|row| filled(row) >= 2));
        let Some(((header_line, header), body)) = header.and_then(|index| rows[index..].split_first()) else {
            return Err(Invalid::new("there is no table of round trips in it").hint(FORM));
        };
        let first_filled = |cells: &[String]| cells.iter().position(|cell| !cell.is_empty());
        let labels = body.iter().filter_map(|(_, cells)| first_filled(cells)).min().unwrap_or(0);
        // Some programs leave out the corner's cell.
        let lacks_corner = !header[0].is_empty()
            && body.iter().any(|(_, cells)| cells.len() == header.len() + 1 && !cells[header.len()].is_empty());
        let header = header.get(if lacks_corner { labels } else { labels + 1 }..).unwrap_or_default();

        let mut table = Self::default();
        let on_line = |line: usize| move |error: Invalid| error.within(format_args!("line {line}"));
        let columns = table.add_columns(header).map_err(on_line(*header_line))?;
        let mut seen = Vec::new();
        for row @ (line, cells) in body {
            // A remark below the table has one cell.
            if filled(row) > 1 {
                table.add_row(&cells[labels..], &columns, &mut seen).map_err(on_line(*line))?;
            }
        }
        if !seen.iter().any(|&row| columns.contains(&Some(row))) {
            return Err(Invalid::new("no place has both a row and a column").hint(FORM));
        }
        Ok(table)
    }

    fn add_place(&mut self, name: &str) -> Result<usize, Invalid> {
        if let Some(index) = self.index_of(name) {
            return Ok(index);
        }
        if self.names.len() == MAX_PLACES {
            return Err(Invalid::new(format!("the table has more than the limit of {MAX_PLACES} places")));
        }
        self.indices.insert(name.to_lowercase(), self.names.len());
        self.names.push(name.to_owned());
        Ok(self.names.len() - 1)
    }

    /// Returns each column's place; `None` for one without a name.
    fn add_columns(&mut self, header: &[String]) -> Result<Vec<Option<usize>>, Invalid> {
        let mut column = |name: &String| match self.index_of(name) {
            Some(_) => Err(Invalid::new(format!("`{name}` has two columns")).hint(FORM)),
            None if name.is_empty() => Ok(None),
            None => self.add_place(name).map(Some),
        };
        header.iter().map(&mut column).collect()
    }

    fn add_row(&mut self, cells: &[String], columns: &[Option<usize>], seen: &mut Vec<usize>) -> Result<(), Invalid> {
        let Some((name, cells)) = cells.split_first().filter(|(name, _)| !name.is_empty()) else {
            return Err(Invalid::new("this row names no place").hint(FORM));
        };
        let row = self.add_place(name)?;
        if seen.contains(&row) {
            return Err(Invalid::new(format!("`{name}` has two rows")).hint(FORM));
        }
        seen.push(row);
        for (position, cell) in cells.iter().enumerate() {
            let Some(time) = round_trip(cell)? else { continue };
            let Some(&Some(column)) = columns.get(position) else {
                return Err(Invalid::new(format!("`{cell}` stands in a column that names no place")).hint(FORM));
            };
            self.cells.insert((row, column), time);
        }
        Ok(())
    }

    pub(crate) fn names(&self) -> &[String] {
        &self.names
    }

    /// Case does not matter.
    pub(crate) fn index_of(&self, name: &str) -> Option<usize> {
        self.indices.get(&name.to_lowercase()).copied()
    }

    /// `None` where both cells are empty. Within one place, an empty cell is no time.
    pub(crate) fn between(&self, one: usize, other: usize) -> Option<RoundTrip> {
        match (self.cells.get(&(one, other)), self.cells.get(&(other, one))) {
            (Some(&out), Some(&back)) if out == back => Some(RoundTrip::Agreed(out)),
            (Some(&out), Some(&back)) => Some(RoundTrip::Uneven(out, back)),
            (Some(&time), None) | (None, Some(&time)) => Some(RoundTrip::OneWay(time)),
            (None, None) => (one == other).then_some(RoundTrip::Agreed(Interval::ZERO)),
        }
    }

    /// The quickest round trip by way of one more place, and that place.
    pub(crate) fn by_third_place(&self, one: usize, other: usize) -> Option<(Interval, &str)> {
        let by = |third: usize| Some(self.between(one, third)?.time() + self.between(third, other)?.time());
        self.names.iter().enumerate().filter_map(|(third, name)| Some((by(third)?, name.as_str()))).min()
    }
}

fn decode(bytes: &[u8]) -> Result<String, Invalid> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(Invalid::new(format!("the file is over the limit of {} MiB", MAX_FILE_BYTES >> 20)));
    }
    let is_unicode = Encoding::for_bom(bytes).is_some() || str::from_utf8(bytes).is_ok();
    let (text, ..) = file::unmarked_utf16(bytes).unwrap_or(if is_unicode { UTF_8 } else { WINDOWS_1252 }).decode(bytes);
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\0') {
        return Err(Invalid::new("the file is not text").hint("save the table as CSV"));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// Whether `text` is meant as a table, and not as a list of links with spaces between their words.
pub(crate) fn is_recognised(text: &str) -> bool {
    match separator(text) {
        Some(separator) => has_header(&rows(sample(text), Some(separator))),
        None => Table::parse(text).is_ok(),
    }
}

fn sample(text: &str) -> &str {
    &text[..text.split_inclusive('\n').take(SAMPLE_LINES).map(str::len).sum()]
}

fn has_header(rows: &[Row]) -> bool {
    rows.windows(2).any(|pair| pair[0].1.len() >= 2 && !has_time(&pair[0]) && has_time(&pair[1]))
}

/// The one under which most cells are times; `None` for spaces.
fn separator(text: &str) -> Option<u8> {
    let score = |separator: Option<u8>| {
        let rows = rows(sample(text), separator);
        // Under a wrong one, decimal commas can split into times as well, but the header then stays in one piece.
        let cells = rows.iter().flat_map(|(_, cells)| cells.iter().skip(1));
        (has_header(&rows), cells.filter(|cell| matches!(round_trip(cell), Ok(Some(_)))).count())
    };
    [None].into_iter().chain(SEPARATORS.map(Some)).max_by_key(|&separator| score(separator)).flatten()
}

fn has_time((_, cells): &Row) -> bool {
    cells.iter().skip(1).any(|cell| matches!(round_trip(cell), Ok(Some(_))))
}

/// Without empty rows, comments, and the rule below a Markdown header.
fn rows(text: &str, separator: Option<u8>) -> Vec<Row> {
    let tidy = |cell: &str| cell.trim().trim_matches('"').split_whitespace().collect::<Vec<_>>().join(" ");
    let mut rows: Vec<Row> = match separator {
        None => {
            (1..).zip(text.lines()).map(|(line, text)| (line, text.split_whitespace().map(tidy).collect())).collect()
        }
        Some(separator) => {
            let mut reader = csv::ReaderBuilder::new();
            let reader = reader.has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes());
            let row = |record: csv::StringRecord| {
                (record.position().map_or(0, |at| at.line() as usize), record.iter().map(tidy).collect())
            };
            reader.into_records().flatten().map(row).collect()
        }
    };
    let is_rule = |cell: &String| cell.chars().all(|c| matches!(c, '-' | ':'));
    rows.retain(|(_, cells)| !cells.iter().all(is_rule) && !cells[0].starts_with("# ") && cells[0] != "#");
    rows
}

/// `None` for an empty cell. A bare number is in milliseconds.
fn round_trip(cell: &str) -> Result<Option<Interval>, Invalid> {
    if BLANKS.contains(&cell.to_lowercase().as_str()) {
        return Ok(None);
    }
    let mut text = cell.trim_start_matches('\'').replace(' ', "");
    if let Some((whole, rest)) = text.split_once(',') {
        let decimals = rest.bytes().take_while(u8::is_ascii_digit).count();
        if decimals == 3 && whole.len() == 1 && whole != "0" {
            return Err(Invalid::new(format!("the comma in `{cell}` could mark decimals or thousands"))
                .hint("write decimals with a point, and thousands with no mark"));
        }
        text = format!("{whole}.{rest}");
    }
    if text.ends_with(|c: char| c.is_ascii_digit() || c == '.') {
        text += "ms";
    }
    match text.parse() {
        Ok(time) if time <= LONGEST => Ok(Some(time)),
        _ => Err(Invalid::new(format!("`{cell}` is no round trip from 0 to {LONGEST}")).hint(FORM)),
    }
}
