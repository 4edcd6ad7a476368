//! Decimal numbers, exactly, in the spellings of logs and spreadsheets.

/// Nothing but digits.
#[inline(always)]
pub(in crate::trace) fn whole(text: &[u8]) -> Option<u64> {
    let digit = |byte: &u8| Some(u64::from(byte.wrapping_sub(b'0'))).filter(|&digit| digit < 10);
    match text.len() {
        0 => None,
        1..4 => text.iter().try_fold(0, |value, byte| Some(value * 10 + digit(byte)?)),
        4..8 => {
            // The first four bytes overlap the last four. Zeros go before them.
            let (first, last) = (u32::from_le_bytes(*text.first_chunk()?), u32::from_le_bytes(*text.last_chunk()?));
            let lacking = 8 * (8 - text.len());
            eight_digits(u64::from(last) << 32 | u64::from(first) << lacking | ZEROS >> (64 - lacking))
        }
        8..=16 => {
            // The first eight bytes overlap the last eight, so the overlap is shifted out and zeros take its place.
            let (first, last) = (u64::from_le_bytes(*text.first_chunk()?), u64::from_le_bytes(*text.last_chunk()?));
            let overlap = 8 * (16 - text.len() as u32);
            let first = first.unbounded_shl(overlap) | ZEROS.unbounded_shr(u64::BITS - overlap);
            Some(eight_digits(first)? * 100_000_000 + eight_digits(last)?)
        }
        _ => text.iter().try_fold(0u64, |value, byte| value.checked_mul(10)?.checked_add(digit(byte)?)),
    }
}

const ZEROS: u64 = u64::from_le_bytes(*b"00000000");

/// Reads all eight at once: pairs of digits, then pairs of those, then the two halves.
#[inline]
fn eight_digits(text: u64) -> Option<u64> {
    let digits = text ^ ZEROS;
    if (digits | digits.wrapping_add(0x0606_0606_0606_0606)) & 0xf0f0_f0f0_f0f0_f0f0 != 0 {
        return None;
    }
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    Some((fours & 0xffff) * 10_000 + (fours >> 32))
}

/// `digits` times ten to the `exponent`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::trace) struct Decimal {
    digits: i128,
    exponent: i32,
}

impl Decimal {
    pub(in crate::trace) fn of(whole: u64) -> Self {
        Self { digits: whole.into(), exponent: 0 }
    }

    /// Reads a number whose decimal mark is `mark`. Other marks must part thousands.
    pub(in crate::trace) fn parse(text: &[u8], mark: u8) -> Option<Self> {
        let (sign, text) = match text {
            [b'-', rest @ ..] => (-1, rest),
            [b'+', rest @ ..] => (1, rest),
            _ => (1, text),
        };
        let (text, exponent) = match text.iter().position(|byte| byte.eq_ignore_ascii_case(&b'e')) {
            Some(at) => (&text[..at], str::from_utf8(&text[at + 1..]).ok()?.parse::<i8>().ok()?),
            None => (text, 0),
        };
        let (integer, fraction) = super::split_once(text, mark).unwrap_or((text, b""));
        let integer = match integer {
            [] if !fraction.is_empty() => 0,
            _ => whole(integer).or_else(|| grouped(integer))?,
        };
        let (kept, rest) = fraction.split_at(fraction.len().min(18));
        let fraction = if kept.is_empty() { 0 } else { whole(kept)? };
        let digits = i128::from(integer) * 10i128.pow(kept.len() as u32) + i128::from(fraction);
        let exponent = i32::from(exponent) - kept.len() as i32;
        rest.iter().all(u8::is_ascii_digit).then_some(Self { digits: sign * digits, exponent })
    }

    /// The number times ten to the `power`, rounded towards zero.
    pub(in crate::trace) fn scaled(self, power: u32) -> Option<i64> {
        let power = self.exponent + power as i32;
        let factor = 10i128.checked_pow(power.unsigned_abs())?;
        (if power < 0 { self.digits / factor } else { self.digits.checked_mul(factor)? }).try_into().ok()
    }

    /// `None` for a fraction or a negative number.
    pub(in crate::trace) fn whole(self) -> Option<u64> {
        let is_whole = self.exponent >= 0 || self.digits % 10i128.checked_pow(self.exponent.unsigned_abs())? == 0;
        self.scaled(0).filter(|_| is_whole)?.try_into().ok()
    }
}

/// A whole number with its thousands parted by a comma, a point, an apostrophe or a kind of space.
fn grouped(text: &[u8]) -> Option<u64> {
    const SEPARATORS: [&str; 8] = [",", ".", "'", "’", " ", "_", "\u{a0}", "\u{202f}"];
    let text = str::from_utf8(text).ok()?;
    let mut groups = text.split(SEPARATORS.into_iter().find(|separator| text.contains(separator))?);
    let first = groups.next().filter(|first| first.len() <= 3 && !first.starts_with('0'))?;
    groups.try_fold(whole(first.as_bytes())?, |value, group| {
        value.checked_mul(1000)?.checked_add(whole(group.as_bytes()).filter(|_| group.len() == 3)?)
    })
}

pub(in crate::trace) fn other_mark(mark: u8) -> u8 {
    if mark == b'.' { b',' } else { b'.' }
}

/// A count, such as `1234`, `1234.0` or `1,234`. Since it is whole, at most one decimal mark makes sense of it,
/// except in `1,000`, where the file's own `mark` decides.
#[inline]
pub(in crate::trace) fn count(text: &[u8], mark: u8) -> Option<u64> {
    whole(text).or_else(|| Decimal::parse(text, mark).or_else(|| Decimal::parse(text, other_mark(mark)))?.whole())
}

/// A count with a fraction, rounded. Unless the decimal `mark` is given, `1.234` is none, as it may be in thousands.
pub(in crate::trace) fn rounded(text: &[u8], mark: Option<u8>) -> Option<u64> {
    let number = match mark {
        Some(mark) => Decimal::parse(text, mark)?,
        None if grouped(text).is_some() => return None,
        None => Decimal::parse(text, b'.').or_else(|| Decimal::parse(text, b','))?,
    };
    Some((u64::try_from(number.scaled(1)?).ok()? + 5) / 10)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn whole_numbers_are_read_as_the_standard_library_reads_them(text in "[0-9]{0,11}[/:a é]?[0-9]{0,11}") {
            prop_assert_eq!(super::whole(text.as_bytes()), text.parse().ok());
        }
    }
}
