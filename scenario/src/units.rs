//! Quantities with units. Each reads from text such as `2ms` or `100Mbit/s`, and prints in a form that reads back.

use std::borrow::Cow;
use std::fmt;
use std::ops::{Add, AddAssign, Mul, Sub};
use std::str::FromStr;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Invalid;

/// A length of time, in nanoseconds. Arithmetic saturates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Interval(pub u64);

/// A number of bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(pub u64);

/// Bits per second; infinite when unlimited.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Bandwidth(pub f64);

/// Events per second.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Rate(pub f64);

/// A fraction from 0 to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Share(pub f64);

/// How many times faster than recorded a trace is replayed.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Speed(pub f64);

/// What a cache may hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub enum Capacity {
    #[default]
    Unlimited,
    Bytes(u64),
    Objects(u64),
}

impl Interval {
    pub const ZERO: Self = Self(0);
    const LONGEST: Self = Self::from_secs(100 * 366 * 86_400);

    pub const fn from_millis(millis: u64) -> Self {
        Self(millis * 1_000_000)
    }

    pub const fn from_secs(secs: u64) -> Self {
        Self(secs * 1_000_000_000)
    }

    pub fn from_secs_f64(secs: f64) -> Self {
        Self((secs * 1e9).round() as u64)
    }

    pub fn secs(self) -> f64 {
        self.0 as f64 / 1e9
    }

    pub fn millis(self) -> f64 {
        self.0 as f64 / 1e6
    }
}

impl From<Interval> for std::time::Duration {
    fn from(interval: Interval) -> Self {
        Self::from_nanos(interval.0)
    }
}

impl From<std::time::Duration> for Interval {
    fn from(duration: std::time::Duration) -> Self {
        Self(u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX))
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Interval {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<u64> for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, times: u64) -> Self {
        Self(self.0.saturating_mul(times))
    }
}

impl Bandwidth {
    pub const UNLIMITED: Self = Self(f64::INFINITY);

    pub fn is_limited(self) -> bool {
        self.0.is_finite()
    }

    pub fn bytes_per_sec(self) -> f64 {
        self.0 / 8.0
    }
}

/// Splits `12.5 MB` into 12.5 and `MB`.
fn number_and_unit<'a>(text: &'a str, example: &str) -> Result<(f64, &'a str), Invalid> {
    let text = text.trim();
    let is_exponent = |at: usize| text[at + 1..].starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '+');
    let end = text
        .char_indices()
        .find(|&(at, c)| !(c.is_ascii_digit() || "._+-".contains(c) || ("eE".contains(c) && is_exponent(at))))
        .map_or(text.len(), |(at, _)| at);
    let unit = text[end..].trim();
    match text[..end].replace('_', "").parse::<f64>() {
        _ if unit.starts_with(',') => Err(Invalid::new(format!("the comma in `{text}` is ambiguous"))
            .hint("write decimals with a point, and thousands without a separator")),
        Ok(number) if number < 0.0 => Err(Invalid::new(format!("`{text}` is negative")).hint(like(example))),
        Ok(number) if number.is_finite() => Ok((number, unit)),
        _ => Err(Invalid::new(format!("`{text}` is not a number with a unit")).hint(like(example))),
    }
}

fn like(example: &str) -> String {
    format!("write it like {example}")
}

fn bad_unit(text: &str, unit: &str, example: &str) -> Invalid {
    let message = match unit {
        "" => format!("`{}` has no unit", text.trim()),
        _ => format!("unknown unit `{unit}` in `{}`", text.trim()),
    };
    Invalid::new(message).hint(like(example))
}

fn is_unlimited(text: &str) -> bool {
    text.trim().eq_ignore_ascii_case("unlimited")
}

/// The factor of `k`, `M`, `Gi` and so on.
fn prefix_factor(prefix: &str) -> Option<f64> {
    let prefix = prefix.to_ascii_lowercase();
    let (letter, base) = match prefix.strip_suffix('i') {
        Some(letter) if !letter.is_empty() => (letter, 1024f64),
        _ => (prefix.as_str(), 1000f64),
    };
    ["", "k", "m", "g", "t", "p"].iter().position(|&known| known == letter).map(|power| base.powi(power as i32))
}

fn bytes_in(unit: &str) -> Option<f64> {
    ["bytes", "byte", "B"].iter().find_map(|name| prefix_factor(unit.strip_suffix(name)?))
}

fn bits_in(unit: &str) -> Option<f64> {
    let bits = || ["bits", "bit", "Bit", "b"].iter().find_map(|name| prefix_factor(unit.strip_suffix(name)?));
    bytes_in(unit).map(|bytes| bytes * 8.0).or_else(bits)
}

fn seconds_in(unit: &str) -> Option<f64> {
    let one = humantime::parse_duration(&format!("1{}", unit.replace('μ', "µ"))).ok()?;
    unit.chars().all(char::is_alphabetic).then_some(one.as_secs_f64())
}

impl FromStr for Interval {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        const EXAMPLE: &str = "`2ms`, `1.5s`, `10min` or `1day`";
        let (number, unit) = number_and_unit(text, EXAMPLE)?;
        let interval = match seconds_in(unit) {
            _ if number == 0.0 && unit.is_empty() => Self::ZERO,
            Some(seconds) => Self::from_secs_f64(number * seconds),
            // Sums such as `1h 30min`.
            None => humantime::parse_duration(text.trim()).map_err(|_| bad_unit(text, unit, EXAMPLE))?.into(),
        };
        if interval > Self::LONGEST {
            return Err(Invalid::new(format!("`{}` is longer than the limit of 100 years", text.trim())));
        }
        Ok(interval)
    }
}

impl FromStr for Size {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        const EXAMPLE: &str = "`500B`, `10kB`, `512MiB` or `2GB`";
        let (number, unit) = number_and_unit(text, EXAMPLE)?;
        match bytes_in(unit) {
            Some(factor) if number * factor <= 1e18 => Ok(Self((number * factor).round() as u64)),
            Some(_) => Err(Invalid::new(format!("`{}` is larger than the limit of 1000PB", text.trim()))),
            None if number == 0.0 && unit.is_empty() => Ok(Self(0)),
            None if bits_in(unit).is_some() => {
                Err(Invalid::new(format!("`{unit}` means bits, but a size is in bytes")).hint(like(EXAMPLE)))
            }
            None => Err(bad_unit(text, unit, EXAMPLE)),
        }
    }
}

impl FromStr for Bandwidth {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        const EXAMPLE: &str = "`100Mbit/s`, `100 Mbps`, `12.5MB/s` or `unlimited`";
        if is_unlimited(text) {
            return Ok(Self::UNLIMITED);
        }
        let (number, unit) = number_and_unit(text, EXAMPLE)?;
        let bits = unit.strip_suffix("/s").or_else(|| unit.strip_suffix("ps")).and_then(bits_in);
        match bits.map(|bits| number * bits) {
            _ if number == 0.0 => Err(Invalid::new("a bandwidth of zero carries nothing")
                .hint("give a rate such as `100Mbit/s`, or `unlimited`; a `cut` event breaks a link")),
            Some(rate) if rate < 1.0 => Err(Invalid::new("the lowest bandwidth is 1bit/s").hint(like(EXAMPLE))),
            Some(rate) => Ok(Self(rate)),
            None => Err(bad_unit(text, unit, EXAMPLE)),
        }
    }
}

impl FromStr for Rate {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        const EXAMPLE: &str = "`50/s`, `10/min` or `1/day`";
        let (number, unit) = number_and_unit(text, EXAMPLE)?;
        let period = unit.trim_start_matches("req").trim_start().strip_prefix('/');
        match period.and_then(|period| seconds_in(period.trim())).map(|seconds| number / seconds) {
            Some(rate) if rate <= 1e9 => Ok(Self(rate)),
            Some(_) => Err(Invalid::new("the highest rate is 1e9/s")),
            None if number == 0.0 && unit.is_empty() => Ok(Self(0.0)),
            None => Err(bad_unit(text, unit, EXAMPLE)),
        }
    }
}

impl FromStr for Share {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        const EXAMPLE: &str = "`10%` or `0.1`";
        let share = match number_and_unit(text, EXAMPLE)? {
            (number, "%") => number / 100.0,
            (number, "") => number,
            (_, unit) => return Err(bad_unit(text, unit, EXAMPLE)),
        };
        if share > 1.0 {
            return Err(Invalid::new(format!("`{}` is more than 100%", text.trim())).hint(like(EXAMPLE)));
        }
        Ok(Self(share))
    }
}

impl FromStr for Speed {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        const EXAMPLE: &str = "`60x` or `0.5x`";
        match number_and_unit(text, EXAMPLE)? {
            (0.0, _) => Err(Invalid::new("a speed of zero never ends").hint(like(EXAMPLE))),
            (number, "x" | "X" | "×" | "") => Ok(Self(number)),
            (_, unit) => Err(bad_unit(text, unit, EXAMPLE)),
        }
    }
}

impl FromStr for Capacity {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        const EXAMPLE: &str = "`10GB`, `512MiB`, `200 objects` or `unlimited`";
        if is_unlimited(text) {
            return Ok(Self::Unlimited);
        }
        match number_and_unit(text, EXAMPLE)? {
            (number, "objects" | "object") if number.fract() == 0.0 => Ok(Self::Objects(number as u64)),
            (_, "objects" | "object") => Err(Invalid::new("a count of objects is a whole number")),
            _ => text.parse().map(|Size(bytes)| Self::Bytes(bytes)).map_err(|error| error.hint(like(EXAMPLE))),
        }
    }
}

/// Writes `value` in the largest of `units` that it reaches. A precision (`{:.1}`) rounds it for reading.
fn write_scaled(f: &mut fmt::Formatter<'_>, value: f64, units: &[(&str, f64)]) -> fmt::Result {
    let reads_back = |factor: f64| (value / factor * 1e3).round() * factor / 1e3 == value;
    let fits = |&&(_, factor): &&(&str, f64)| value >= factor && (f.precision().is_some() || reads_back(factor));
    let (unit, factor) = units.iter().rev().find(fits).unwrap_or(&units[0]);
    match f.precision().map(|digits| 10f64.powi(digits as i32)) {
        Some(scale) => write!(f, "{} {unit}", (value / factor * scale).round() / scale),
        None => write!(f, "{}{unit}", value / factor),
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = [("ns", 1.0), ("us", 1e3), ("ms", 1e6), ("s", 1e9), ("min", 6e10), ("h", 3.6e12), ("d", 8.64e13)];
        write_scaled(f, self.0 as f64, if self.0 == 0 { &units[3..] } else { &units })
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_scaled(f, self.0 as f64, &[("B", 1.0), ("kB", 1e3), ("MB", 1e6), ("GB", 1e9), ("TB", 1e12), ("PB", 1e15)])
    }
}

impl fmt::Display for Bandwidth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.is_limited() {
            return f.write_str("unlimited");
        }
        write_scaled(f, self.0, &[("bit/s", 1.0), ("kbit/s", 1e3), ("Mbit/s", 1e6), ("Gbit/s", 1e9), ("Tbit/s", 1e12)])
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/s", self.0)
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}%", (self.0 * 1e12).round() / 1e10)
    }
}

impl fmt::Display for Speed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x", self.0)
    }
}

impl fmt::Display for Capacity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Unlimited => f.write_str("unlimited"),
            Self::Bytes(bytes) => Size(bytes).fmt(f),
            Self::Objects(objects) => write!(f, "{objects} objects"),
        }
    }
}

/// Reads a scalar as text and parses it, keeping the hint of a failure.
pub(crate) fn from_text<'de, D: Deserializer<'de>, T: FromStr<Err = Invalid>>(deserializer: D) -> Result<T, D::Error> {
    String::deserialize(deserializer)?.parse().map_err(crate::yaml::raise)
}

/// A quantity is text in files, and its bare number between processes.
macro_rules! quantity {
    ($($name:ident, $example:literal, $write:expr, $read:expr;)*) => {$(
        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                if serializer.is_human_readable() { serializer.collect_str(self) } else { $write(self, serializer) }
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                if deserializer.is_human_readable() { from_text(deserializer) } else { $read(deserializer) }
            }
        }

        impl JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({ "type": ["string", "number"], "examples": [$example] })
            }
        }
    )*};
    ($($name:ident, $example:literal;)*) => {
        quantity!($(
            $name, $example, |it: &Self, to| it.0.serialize(to), |from| Deserialize::deserialize(from).map(Self);
        )*);
    };
}

quantity! {
    Interval, "2ms";
    Size, "10kB";
    Bandwidth, "100Mbit/s";
    Rate, "50/s";
    Share, "10%";
    Speed, "60x";
}
quantity!(Capacity, "10GB", Capacity::serialize, Capacity::deserialize;);

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn one_rate_has_many_spellings() {
        for text in ["100Mbit/s", "100 Mbps", "12.5MB/s", "100Mb/s", "0.1 Gbit/s", "1e8bit/s", "12.5 MBps"] {
            assert_eq!(text.parse(), Ok(Bandwidth(1e8)), "{text}");
        }
    }

    #[test]
    fn bits_are_never_taken_for_bytes() {
        assert!("10Mb".parse::<Size>().unwrap_err().message.contains("bits"));
        assert_eq!("512MiB".parse(), Ok(Capacity::Bytes(512 << 20)));
        assert_eq!("10KB".parse(), Ok(Size(10_000)));
    }

    #[test]
    fn times_and_rates_take_fractions_and_words() {
        assert_eq!("1.5ms".parse(), Ok(Interval(1_500_000)));
        assert_eq!("1day".parse(), Ok(Interval::from_secs(86_400)));
        assert_eq!("1h 30min".parse(), Ok(Interval::from_secs(5_400)));
        assert_eq!("120/min".parse(), Ok(Rate(2.0)));
        assert_eq!("5 req/s".parse(), Ok(Rate(5.0)));
    }

    #[test]
    fn a_bare_number_is_refused() {
        assert!("2".parse::<Interval>().unwrap_err().message.contains("no unit"));
        assert!("50".parse::<Rate>().unwrap_err().message.contains("no unit"));
        assert!("10".parse::<Share>().is_err());
        assert!("1,5ms".parse::<Interval>().unwrap_err().message.contains("comma"));
    }

    proptest! {
        #[test]
        fn what_is_printed_reads_back(number in 1u64..1_000_000, power in 0u32..9) {
            let value = number * 10u64.pow(power);
            prop_assert_eq!(Interval(value).to_string().parse(), Ok(Interval(value)));
            prop_assert_eq!(Size(value).to_string().parse(), Ok(Size(value)));
        }

        #[test]
        fn no_text_panics(text in "[-+0-9.eE_, ]{0,24}[a-zA-Zµ/%×]{0,8}|\\PC{0,12}") {
            let _ = (text.parse::<Interval>(), text.parse::<Size>(), text.parse::<Bandwidth>(), text.parse::<Rate>());
            let _ = (text.parse::<Share>(), text.parse::<Speed>(), text.parse::<Capacity>());
        }
    }
}
