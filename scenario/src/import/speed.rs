//! Finds a link's speed in the words of its label, such as `2x10Gb/s`, `POS OC-48` or `45 Mbps DS-3`.

use crate::units::Bandwidth;

/// Lines that have a name, in Mbit/s.
const LINES: [(&str, f64); 11] = [
    ("t1", 1.544),
    ("ds1", 1.544),
    ("t2", 6.312),
    ("t3", 44.736),
    ("ds3", 44.736),
    ("e1", 2.048),
    ("e3", 34.368),
    ("gige", 1000.0),
    ("gbe", 1000.0),
    ("gigabit", 1000.0),
    ("fastethernet", 100.0),
];
/// OC-n and STM-n are n times these.
const MULTIPLES: [(&str, f64); 2] = [("oc", 51.84), ("stm", 155.52)];
const UNITS: [&str; 14] =
    ["bps", "bit/s", "b/s", "bits/s", "bit", "bits", "bs", "b", "be", "e", "ige", "ig", "igabit", "base"];

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Number(f64),
    Word(&'a str),
    Times,
}

/// The highest speed that `label` names, which for a range is its upper end.
pub(super) fn in_label(label: &str) -> Option<Bandwidth> {
    let label = label.to_lowercase().replace("fast ethernet", "fastethernet");
    let tokens = tokens(&label);
    let speeds = (0..tokens.len()).filter_map(|at| {
        let (megabits, length) = speed(&tokens[at..], at.checked_sub(1).map(|before| tokens[before]))?;
        let lines = match (&tokens[..at], &tokens[at + length..]) {
            ([.., Token::Number(lines), Token::Times], _) | (_, [Token::Times, Token::Number(lines)]) => *lines,
            _ => 1.0,
        };
        Some((lines * megabits * 1e6).round())
    });
    speeds.filter(|bits| (1.0..1e16).contains(bits)).max_by(f64::total_cmp).map(Bandwidth)
}

/// The Mbit/s that `tokens` start with, and how many tokens say it.
fn speed(tokens: &[Token<'_>], before: Option<Token<'_>>) -> Option<(f64, usize)> {
    let named = |name: &str| LINES.iter().find(|(line, _)| *line == name).map(|&(_, megabits)| megabits);
    match *tokens {
        [Token::Number(number), Token::Word(unit), ..] => {
            let prefixes = [("k", 1e-3), ("m", 1.0), ("g", 1e3), ("t", 1e6)];
            let scaled = prefixes.iter().find_map(|&(prefix, scale)| Some((unit.strip_prefix(prefix)?, scale)));
            match scaled {
                Some((rest, scale)) if UNITS.contains(&rest) || (rest.is_empty() && unit == "g") => {
                    Some((number * scale, 2))
                }
                _ => UNITS[..4].contains(&unit).then_some((number * 1e-6, 2)),
            }
        }
        [Token::Word(word), Token::Number(number), ..] if named(word).is_none() => {
            let multiple = MULTIPLES.iter().find(|(line, _)| *line == word).map(|(_, megabits)| megabits * number);
            Some((multiple.or_else(|| named(&format!("{word}{number}")))?, 2))
        }
        [Token::Word(word), ..] if !matches!(before, Some(Token::Number(_))) => Some((named(word)?, 1)),
        _ => None,
    }
}

fn tokens(mut text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let length = match first {
            '0'..='9' => text.find(|c: char| !c.is_ascii_digit() && c != '.' && c != ','),
            'a'..='z' => text.find(|c: char| !c.is_ascii_lowercase()),
            _ => Some(first.len_utf8()),
        };
        let mut length = length.unwrap_or(text.len());
        if first.is_ascii_lowercase() && text[length..].starts_with("/s") && !text[length..].starts_with("/st") {
            length += 2;
        }
        let (piece, rest) = text.split_at(length);
        match first {
            _ if matches!(piece, "x" | "*" | "×") => tokens.push(Token::Times),
            // `2,5` has a decimal comma, and `1,000` has thousands.
            '0'..='9' => {
                let is_grouped = piece.split(',').nth(1).is_some_and(|group| group.len() == 3);
                let number = piece.trim_end_matches(',').replace(',', if is_grouped { "" } else { "." });
                tokens.extend(number.parse().ok().map(Token::Number));
            }
            'a'..='z' => tokens.push(Token::Word(piece)),
            _ => {}
        }
        text = rest;
    }
    tokens
}

#[cfg(test)]
mod tests {
    #[test]
    fn labels_name_speeds_in_many_ways() {
        for (label, megabits) in [
            ("Ring 2.5 Gbit/s", 2500.0),
            ("< 155 Mbps", 155.0),
            ("1-20Gbps", 20_000.0),
            ("3 x 622Mbps", 1866.0),
            ("STM-4x2", 1244.16),
            ("OC192/STM64", 9953.28),
            ("45 Mbps DS-3", 45.0),
            ("backbone T1", 1.544),
            ("8*GbE", 8000.0),
            ("10GE", 10_000.0),
            ("Gigabit Ethernet", 1000.0),
            ("10 Gigabit Ethernet", 10_000.0),
            ("10GBASE-LR", 10_000.0),
            ("Fast Ethernet", 100.0),
            ("9600 bit/s", 0.0096),
        ] {
            assert_eq!(super::in_label(label).map(|speed| speed.0), Some((megabits * 1e6f64).round()), "{label}");
        }
        for label in ["Completion 2007-2008", "SeaMeWe-3", "72 Lambda ROADM Network", "1Q 2003", "e59", "30 km", ""] {
            assert_eq!(super::in_label(label), None, "{label}");
        }
    }
}
