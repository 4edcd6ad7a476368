//! HTTP's three forms of a date (RFC 9110, section 5.6.7).
//!
//! `httpdate` refuses a date in another case or with the wrong weekday, which a cache should take (RFC 9111,
//! section 4.2).

use std::time::UNIX_EPOCH;

use http::{HeaderMap, HeaderName};

const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// The date in the field `name`, in seconds since 1970. Lines that differ give none.
pub(super) fn date(headers: &HeaderMap, name: HeaderName) -> Option<u64> {
    let mut lines = headers.get_all(name).into_iter();
    let first = lines.next()?;
    if lines.any(|line| line != first) {
        return None;
    }
    parse(first.to_str().ok()?)
}

fn parse(text: &str) -> Option<u64> {
    let text = text.trim().to_ascii_lowercase();
    let words: Vec<_> = text.split(' ').collect();
    match words[..] {
        // Sun, 06 Nov 1994 08:49:37 GMT
        [weekday, day, month, year, time, "gmt"] if weekday.ends_with(',') => moment(year, month, day, time),
        // Sunday, 06-Nov-94 08:49:37 GMT
        [weekday, date, time, "gmt"] if weekday.ends_with("day,") => {
            let (day, rest) = date.split_once('-')?;
            let (month, year) = rest.split_once('-')?;
            let century = if year < "70" { "20" } else { "19" };
            moment(&format!("{century}{year}"), month, day, time)
        }
        // Sun Nov  6 08:49:37 1994
        [_, month, "", day, time, year] => moment(year, month, &format!("0{day}"), time),
        [_, month, day, time, year] => moment(year, month, day, time),
        _ => None,
    }
}

fn moment(year: &str, month: &str, day: &str, time: &str) -> Option<u64> {
    if (year.len(), day.len(), time.len()) != (4, 2, 8) {
        return None;
    }
    let month = MONTHS.iter().position(|&name| name == month)? + 1;
    let moment = humantime::parse_rfc3339(&format!("{year}-{month:02}-{day}T{time}Z")).ok()?;
    Some(moment.duration_since(UNIX_EPOCH).ok()?.as_secs())
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn all_three_forms_are_read_and_no_other() {
        for form in [
            "Sun, 06 Nov 1994 08:49:37 GMT",
            "MON, 06 NOV 1994 08:49:37 gmt",
            "Sunday, 06-Nov-94 08:49:37 GMT",
            "Sun Nov  6 08:49:37 1994",
            "Sun Nov 06 08:49:37 1994",
        ] {
            assert_eq!(parse(form), Some(784_111_777), "{form}");
        }
        for wrong in [
            "0",
            "",
            "Sun, 06 Nov 1994 08:49:37 CET",
            "Sun, 31 Nov 1994 08:49:37 GMT",
            "Sun, 06 Nov 94 08:49:37 GMT",
            "Sun, 06 Nov 1994 8:49:37 GMT",
        ] {
            assert_eq!(parse(wrong), None, "{wrong}");
        }
    }
}
