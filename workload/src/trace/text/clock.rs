//! Reads one file's times, and learns from them how the file writes times.

use cachetree_scenario::Invalid;
use chrono::NaiveDate;

use super::date::{Date, DateOrder, Scanner, compact, nanos_since_1970};
use super::number::{Decimal, other_mark, whole};
use crate::trace::options::Options;
use crate::trace::reading::{Rejection, Skip, excerpt};

const POWERS_OF_TEN: [u64; 10] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000];
pub(in crate::trace) const SECOND: i64 = 1_000_000_000;
/// A time of fewer seconds than this counts from the trace's own zero, and not from 1970.
pub(in crate::trace) const CALENDAR: i64 = 100_000_000;
/// Units, as powers of ten of nanoseconds.
pub(in crate::trace) const SECONDS: u32 = 9;
pub(in crate::trace) const MILLIS: u32 = 6;
pub(in crate::trace) const MICROS: u32 = 3;
/// Windows counts ticks of 100 ns from 1601.
pub(in crate::trace) const TICKS: u32 = 2;
const TICKS_AT_1970: u64 = 116_444_736_000_000_000;
/// The years 2000 to 2049, as spreadsheets number their days.
const SPREADSHEET_DAYS: std::ops::Range<i64> = 36_526..54_789;

#[derive(Clone)]
pub(in crate::trace) struct Clock {
    /// These three are as given, or as the first time that showed them.
    unit: Option<u32>,
    pub(in crate::trace) order: Option<DateOrder>,
    mark: Option<u8>,
    /// The decimal mark that goes with the file's delimiter.
    usual_mark: u8,
    /// The last date, and its text, which most lines repeat.
    last_date: Option<(Vec<u8>, NaiveDate)>,
    /// The last whole time, and its text, which the lines of a busy server repeat.
    last_time: (Vec<u8>, Option<i64>),
    /// Whether the first time would also make sense as a spreadsheet's count of days.
    pub(in crate::trace) may_count_days: bool,
    pub(in crate::trace) has_read_numbers: bool,
    pub(in crate::trace) has_read_numeric_dates: bool,
}

impl Clock {
    pub(in crate::trace) fn new(options: &Options, unit: Option<u32>, usual_mark: u8) -> Self {
        Self {
            unit: options.time_unit.or(unit),
            order: options.date_order,
            mark: options.decimal_mark,
            usual_mark,
            last_date: None,
            last_time: (Vec::new(), None),
            may_count_days: false,
            has_read_numbers: false,
            has_read_numeric_dates: false,
        }
    }

    /// Takes over what another file of the same kind has shown of how it writes dates and numbers.
    pub(in crate::trace) fn learn_from(&mut self, other: &Self) {
        (self.order, self.mark) = (other.order, other.mark);
    }

    #[inline]
    pub(in crate::trace) fn decimal_mark(&self) -> u8 {
        self.mark.unwrap_or(self.usual_mark)
    }

    /// Nanoseconds, since 1970 or since the trace's own zero. `date` counts only beside a time of day.
    #[inline(always)]
    pub(in crate::trace) fn read(&mut self, time: &[u8], date: Option<&[u8]>) -> Result<i64, Rejection> {
        let nanos = match (whole(time), self.unit) {
            (Some(number), Some(unit)) => self.count_of(unit, number),
            // As nanoseconds, these would be times in 1973 and 1974.
            (Some(number @ TICKS_AT_1970..150_000_000_000_000_000), None) => {
                self.unit = Some(TICKS);
                self.count_of(TICKS, number)
            }
            (Some(number), None) => compact(time).or_else(|| self.scale(Decimal::of(number))),
            (None, _) if date.is_some() => self.read_text(time, date)?,
            (None, _) => self.recall_or_read(time)?,
        };
        nanos.ok_or(Rejection::Skip(Skip::BadTime))
    }

    #[inline]
    fn count_of(&mut self, unit: u32, number: u64) -> Option<i64> {
        self.has_read_numbers = true;
        let number = if unit == TICKS && number >= TICKS_AT_1970 { number - TICKS_AT_1970 } else { number };
        number.checked_mul(POWERS_OF_TEN[unit as usize]).and_then(|nanos| nanos.try_into().ok())
    }

    fn recall_or_read(&mut self, time: &[u8]) -> Result<Option<i64>, Invalid> {
        if self.last_time.1.is_none() || self.last_time.0 != time {
            self.last_time.1 = self.read_text(time, None)?;
            time.clone_into(&mut self.last_time.0);
        }
        Ok(self.last_time.1)
    }

    fn read_text(&mut self, time: &[u8], date: Option<&[u8]>) -> Result<Option<i64>, Invalid> {
        let time = time.strip_prefix(b"[").and_then(|time| time.strip_suffix(b"]")).unwrap_or(time);
        let colon = time.iter().position(|&byte| byte == b':');
        if let Some(nanos) = compact(time).filter(|_| self.unit.is_none()) {
            return Ok(Some(nanos));
        }
        if colon.is_none()
            && let Some(number) = self.number(time)?
        {
            // A spreadsheet takes such a date for a number, and may save it with an exponent.
            let as_date = self.unit.is_none().then(|| compact(number.whole()?.to_string().as_bytes())).flatten();
            return Ok(as_date.or_else(|| self.scale(number)));
        }
        let is_time_of_day = matches!(colon, Some(1 | 2));
        let text = if is_time_of_day { date.unwrap_or_default() } else { time };
        let Some((day, rest)) = self.day(text)? else { return Ok(None) };
        let time_of_day = Scanner(if is_time_of_day { time } else { rest }).time_of_day();
        Ok(time_of_day.and_then(|time| nanos_since_1970(day, time)))
    }

    /// The date that `text` starts with, and the rest.
    #[inline]
    fn day<'a>(&mut self, text: &'a [u8]) -> Result<Option<(NaiveDate, &'a [u8])>, Invalid> {
        if let Some((start, day)) = &self.last_date
            && let Some(rest) = text.strip_prefix(&start[..])
            && !rest.first().is_some_and(u8::is_ascii_digit)
        {
            return Ok(Some((*day, rest)));
        }
        let mut scanner = Scanner(text);
        let day = scanner.date().map(|date| self.settle(date, text)).transpose()?.flatten();
        self.last_date = day.map(|day| (text[..text.len() - scanner.0.len()].to_vec(), day));
        Ok(day.map(|day| (day, scanner.0)))
    }

    fn number(&mut self, text: &[u8]) -> Result<Option<Decimal>, Invalid> {
        if let Some(mark) = self.mark {
            return Ok(Decimal::parse(text, mark));
        }
        let (usual, other) = (self.usual_mark, other_mark(self.usual_mark));
        let (number, mark) = match (Decimal::parse(text, usual), Decimal::parse(text, other)) {
            (Some(_), Some(_)) if text.contains(&other) => {
                return Err(Invalid::new(format!("the time {} may have thousands or decimals", excerpt(text)))
                    .hint("give `decimal_mark` or `--decimal-mark`: `point` or `comma`"));
            }
            (Some(number), Some(_)) => return Ok(Some(number)),
            (Some(number), None) => (number, usual),
            (None, Some(number)) => (number, other),
            (None, None) => return Ok(None),
        };
        self.mark = Some(mark);
        Ok(Some(number))
    }

    fn scale(&mut self, number: Decimal) -> Option<i64> {
        self.has_read_numbers = true;
        self.may_count_days |= self.unit.is_none()
            && number.whole().is_none()
            && number.scaled(0).is_some_and(|days| SPREADSHEET_DAYS.contains(&days));
        // As seconds, 10^11 is the year 5138; as milliseconds it is 1973.
        let unit = self.unit.or_else(|| match number.scaled(0)? {
            ..100_000_000_000 => Some(9),
            100_000_000_000..100_000_000_000_000 => Some(6),
            100_000_000_000_000..100_000_000_000_000_000 => Some(3),
            _ => Some(0),
        })?;
        number.scaled(unit).inspect(|_| self.unit = Some(unit))
    }

    fn settle(&mut self, date: Date, text: &[u8]) -> Result<Option<NaiveDate>, Invalid> {
        let (dmy, mdy, is_dotted) = match date {
            Date::Certain(day) => return Ok(Some(day)),
            Date::Numeric { dmy, mdy, is_dotted } => (dmy, mdy, is_dotted),
        };
        self.has_read_numeric_dates = true;
        self.order = match (self.order, dmy, mdy) {
            (Some(order), ..) => Some(order),
            (None, Some(_), None) => Some(DateOrder::Dmy),
            (None, None, Some(_)) => Some(DateOrder::Mdy),
            // No locale writes dots after a leading month.
            _ if dmy == mdy || is_dotted => None,
            _ => {
                return Err(Invalid::new(format!("the date {} may start with the day or the month", excerpt(text)))
                    .hint("give `date_order` or `--date-order`: `dmy` or `mdy`"));
            }
        };
        Ok(if self.order == Some(DateOrder::Mdy) { mdy } else { dmy })
    }
}

/// Nanoseconds in the unit that `word` names, as a power of ten.
pub(in crate::trace) fn unit_called(word: &str) -> Option<u32> {
    match word {
        "ms" | "millis" | "milliseconds" => Some(MILLIS),
        "us" | "µs" | "micros" | "microseconds" => Some(3),
        "ns" | "nanos" | "nanoseconds" => Some(0),
        _ => None,
    }
}

/// Nanoseconds in a number of `unit`, or in one with its own unit, such as `256.2ms`.
pub(in crate::trace) fn duration(text: &[u8], unit: u32) -> Option<u64> {
    let (number, word) = text.split_at(text.iter().rposition(u8::is_ascii_digit)? + 1);
    let unit = match word {
        b"" => unit,
        b"s" => SECONDS,
        _ => unit_called(str::from_utf8(word).ok()?)?,
    };
    Decimal::parse(number, b'.').or_else(|| Decimal::parse(number, b','))?.scaled(unit)?.try_into().ok()
}
