//! What the attributes of a node or an edge mean, in GraphML and in GML.

use std::collections::BTreeSet;

use super::map::{Edge, Node, Notes, is_bare, parse_delay};
use super::speed;
use super::words::one_line;
use crate::Invalid;
use crate::units::{Bandwidth, Interval};

// Names of attributes, in lower case and without punctuation. The first that has a value counts.
const LABEL: &[&str] = &["label", "name"];
const LATITUDE: &[&str] = &["latitude", "lat"];
const LONGITUDE: &[&str] = &["longitude", "lon", "long", "lng"];
const DELAY: &[&str] = &["delayms", "latencyms", "delay", "latency"];
const SPEED: &[&str] = &["bandwidth", "capacity", "speed", "bw"];
const ROUND_TRIP: &[&str] = &["rttms", "rtt"];
const SPEED_IN_WORDS: [&str; 4] = ["linklabel", "label", "linktype", "linknote"];

pub(super) fn simplify(name: &str) -> String {
    one_line(name).to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

/// What the edges leave open.
#[derive(Default)]
pub(super) struct Doubts {
    has_bare_delays: bool,
    ignored_speeds: BTreeSet<String>,
    labelled_speeds: BTreeSet<String>,
}

impl Doubts {
    pub(super) fn note(self, notes: &mut Notes) {
        if self.has_bare_delays {
            notes.add("Delays without a unit are taken as milliseconds, one way.");
        }
        notes.list("Speeds that are ignored, as they are not a rate with a unit such as 10Gbit/s", self.ignored_speeds);
        notes.list("Speeds that are read from labels, by the highest that each names", self.labelled_speeds);
    }
}

pub(super) trait Attributes {
    /// The value under the first of these [simplified](simplify) names that has one.
    fn get(&self, names: &[&str]) -> Option<&str>;

    /// As [`Self::get`], on one line. What programs write for a missing number is none.
    fn quantity(&self, names: &[&str]) -> Option<String> {
        self.get(names)
            .map(one_line)
            .filter(|value| !["nan", "none", "null", "n/a"].contains(&value.to_lowercase().as_str()))
    }

    fn degrees(&self, names: &[&str], limit: f64) -> Result<Option<f64>, Invalid> {
        let parse = |text: String| match text.parse::<f64>() {
            Ok(degrees) if degrees.abs() <= limit => Ok(degrees),
            _ => Err(Invalid::new(format!("`{text}` is not a {}", names[0]))
                .hint(format!("give degrees from -{limit} to {limit}, with a decimal point"))),
        };
        self.quantity(names).map(parse).transpose()
    }

    fn node(&self, id: &str) -> Result<Node, Invalid> {
        let coordinates = self.degrees(LATITUDE, 90.0)?.zip(self.degrees(LONGITUDE, 360.0)?);
        Ok(Node { id: id.to_owned(), label: self.get(LABEL).map(str::to_owned), coordinates })
    }

    fn edge(&self, ends: [usize; 2], doubts: &mut Doubts) -> Result<Edge, Invalid> {
        let delay = self.quantity(DELAY);
        doubts.has_bare_delays |= delay.as_deref().is_some_and(is_bare);
        let delay = match (delay, self.quantity(ROUND_TRIP)) {
            (Some(delay), _) => Some(parse_delay(&delay)?),
            (None, Some(round_trip)) => Some(Interval(parse_delay(&round_trip)?.0 / 2)),
            (None, None) => None,
        };
        Ok(Edge { ends, directed: false, delay, bandwidth: self.bandwidth(doubts) })
    }

    fn bandwidth(&self, doubts: &mut Doubts) -> Option<Bandwidth> {
        let parse = |text: &String| text.parse::<Bandwidth>().ok().filter(|bandwidth| bandwidth.is_limited());
        let raw = self.quantity(&["linkspeedraw"]).map(|bits| format!("{bits}bit/s"));
        let scaled = self.quantity(&["linkspeed"]).map(|speed| match self.quantity(&["linkspeedunits"]) {
            Some(prefix) => format!("{speed}{prefix}bit/s"),
            None => speed,
        });
        // As in `bandwidth_mbps`.
        let mut units =
            ["Mbps", "Gbps", "kbps"].into_iter().flat_map(|unit| SPEED.iter().map(move |name| (name, unit)));
        let by_name =
            units.find_map(|(name, unit)| Some(self.quantity(&[&simplify(&format!("{name}{unit}"))])? + unit));
        let given: Vec<String> = [raw, scaled, self.quantity(SPEED), by_name].into_iter().flatten().collect();
        let labels: Vec<String> = SPEED_IN_WORDS.iter().filter_map(|name| self.quantity(&[name])).collect();
        if let Some(bandwidth) = given.iter().chain(labels.first()).find_map(parse) {
            return Some(bandwidth);
        }
        let Some((label, bandwidth)) = labels.iter().find_map(|label| Some((label, speed::in_label(label)?))) else {
            doubts.ignored_speeds.extend(given.into_iter().take(1));
            return None;
        };
        doubts.labelled_speeds.insert(format!("{label} as {bandwidth}"));
        Some(bandwidth)
    }
}
