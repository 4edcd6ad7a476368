//! One run against a baseline, in sentences.

use cachetree_experiment::results::{NodeResult, Run, Unit};

use crate::study::metric::{
    COST, HIT_RATIO, MISS_FIRST_BYTE, MISS_TOTAL, Metric, ORIGIN_BYTES, ORIGIN_COST, ORIGIN_REQUESTS, P50, TOTAL,
};
use crate::study::{Change, Entry};

/// A change in the origin's load or the cost that is smaller than this gives way to one in time.
pub(super) const NOTABLE: f64 = 0.02;

#[derive(Clone)]
pub(crate) struct Contrast<'a> {
    pub(crate) base: &'a Entry<'a>,
    pub(crate) other: &'a Entry<'a>,
    /// Such as `hierarchical against edge-only`.
    pub(crate) label: String,
}

impl Contrast<'_> {
    /// `None` also where it would mislead: in an outage, and for a time that is not on the network.
    pub(crate) fn change(&self, metric: Metric) -> Option<Change> {
        let is_timeless = metric.unit == Unit::Milliseconds && !self.base.is_timed() && !self.other.is_timed();
        if is_timeless || self.base.has_outage() || self.other.has_outage() {
            return None;
        }
        Change::between(self.base, self.other, metric)
    }

    /// Those of the origin's requests and bytes, the cost, p50 and p95 that are known.
    pub(crate) fn main_changes(&self) -> Vec<Change> {
        let load = [ORIGIN_REQUESTS, ORIGIN_BYTES, COST].into_iter().filter_map(|metric| self.change(metric));
        load.chain(self.times().into_iter().map(|(change, _)| change)).collect()
    }

    /// The first sentence begins with `subject`, and is about what changes. The later ones begin with `again`.
    pub(super) fn sentences(&self, subject: &str, again: &str) -> Vec<String> {
        let is_notable =
            |metrics: &[Metric]| metrics.iter().filter_map(|&it| self.change(it)).any(|it| it.reaches(NOTABLE));
        let mut times = self.times();
        times.sort_by_key(|(change, _)| change.is_none());
        let times = Some(joined(times.iter().map(|(change, noun)| change.full(noun))));
        let predicates = if is_notable(&[ORIGIN_REQUESTS, ORIGIN_BYTES, COST]) || self.change(ORIGIN_REQUESTS).is_none()
        {
            vec![self.load(), self.writes(), times, self.misses()]
        } else if is_notable(&[P50, self.base.tail(), TOTAL]) {
            vec![times, self.misses(), self.load(), self.writes()]
        } else if is_notable(&[MISS_TOTAL]) && self.misses().is_some() {
            vec![self.misses(), times, self.load(), self.writes()]
        } else {
            let or_times = if self.change(TOTAL).is_some() { " or to times" } else { "" };
            vec![Some(format!("makes no clear difference to the origin's load{or_times}")), self.writes(), times]
        };
        let predicates = predicates.into_iter().flatten().filter(|predicate| !predicate.is_empty());
        let subjects = [subject].into_iter().chain(std::iter::repeat(again));
        let mut sentences: Vec<_> =
            subjects.zip(predicates).map(|(subject, rest)| format!("{subject} {rest}.")).collect();
        if !sentences.is_empty() {
            sentences.extend(self.slowest_site().into_iter().chain(self.bill()));
        }
        sentences
    }

    /// Whether it asks what a cache on the way does to the requests that it cannot serve.
    fn adds_a_detour(&self) -> bool {
        self.base.first.scheme == "direct" && self.other.first.scheme != "direct"
    }

    /// Such as `origin requests −3%, origin traffic same, p50 +20%`.
    pub(super) fn in_short(&self) -> String {
        let name = |change: &Change| change.metric.name().replace(" of total time", "");
        self.main_changes().iter().map(|it| format!("{} {}", name(it), it.signed())).collect::<Vec<_>>().join(", ")
    }

    fn load(&self) -> Option<String> {
        let origin = match (self.change(ORIGIN_REQUESTS), self.change(ORIGIN_BYTES)) {
            (Some(requests), Some(bytes)) if requests.is_none() && bytes.is_none() => {
                "leaves the origin's load as it is".to_owned()
            }
            (Some(requests), Some(bytes)) => {
                joined([requests.brief("the origin's requests"), bytes.brief("its bytes")])
            }
            (Some(requests), None) => requests.brief("the origin's requests"),
            (None, _) => self.change(HIT_RATIO)?.full("the hit ratio"),
        };
        let Some(cost) = self.change(COST) else { return Some(origin) };
        let amount = COST.text((cost.to - cost.from).abs());
        let noise = if cost.is_noise { ", within the noise" } else { "" };
        Some(match cost.to < cost.from {
            _ if cost.is_none() => format!("costs the same, {} a month, and {origin}", COST.text(cost.to)),
            true => format!("saves {amount} a month ({}{noise}), and {origin}", cost.signed()),
            false => format!("costs {amount} a month more ({}{noise}), and {origin}", cost.signed()),
        })
    }

    fn bill(&self) -> Option<String> {
        let (all, origin) = (self.change(COST).filter(|it| !it.is_none())?, self.change(ORIGIN_COST)?);
        let parts = if origin.ends() == all.ends() {
            String::new()
        } else {
            format!(", and the origin's part of it from {}", origin.ends())
        };
        Some(format!("The monthly bill goes from {}{parts}.", all.ends()))
    }

    /// A model knows no percentiles.
    fn times(&self) -> Vec<(Change, &'static str)> {
        let tail = self.base.tail();
        let percentiles = [(P50, "p50"), (tail, &tail.label[..3])];
        let mut times: Vec<_> =
            percentiles.into_iter().filter_map(|(it, noun)| Some((self.change(it)?, noun))).collect();
        // Percentiles move in steps, and may hide what the mean shows.
        if times.iter().all(|(change, _)| !change.reaches(NOTABLE)) {
            let mean = self.change(TOTAL).filter(|mean| times.is_empty() || mean.reaches(NOTABLE));
            times.extend(mean.map(|mean| (mean, "the mean time")));
        }
        times
    }

    fn misses(&self) -> Option<String> {
        let (total, first_byte) = (self.change(MISS_TOTAL)?, self.change(MISS_FIRST_BYTE)?);
        // Other documents miss in the two runs, so a small difference means nothing.
        if !self.adds_a_detour() && !total.reaches(0.05) && !first_byte.reaches(0.05) {
            return None;
        }
        let noun = "the median time of a miss, which goes all the way to the origin,";
        if total.is_none() && first_byte.is_none() {
            return Some(format!("does not slow down a miss, which takes {} at the median", MISS_TOTAL.text(total.to)));
        }
        let gap = |change: Change| change.to - change.from;
        let is_all_waiting = (gap(total) - gap(first_byte)).abs() <= 0.2 * gap(total).abs();
        let waiting =
            if is_all_waiting { String::new() } else { format!(", and {}", first_byte.full("its time to first byte")) };
        Some(format!("{}{waiting}", total.full(noun)))
    }

    /// The wear on the disks of the tier where it changes most, between two settings of one scheme.
    fn writes(&self) -> Option<String> {
        let metric = self.change(ORIGIN_BYTES).filter(|_| self.base.first.scheme == self.other.first.scheme)?.metric;
        let change = |tier: &String| {
            let written = |run: &Run| Some(run.tiers.get(tier)?.written_bytes? as f64);
            Some((
                tier.clone(),
                Change { metric, from: self.base.mean(written)?, to: self.other.mean(written)?, is_noise: false },
            ))
        };
        let changes = self.base.first.tiers.keys().filter_map(change).filter(|(_, it)| it.reaches(0.1));
        let (tier, most) = changes.max_by(|(_, a), (_, b)| (a.to - a.from).abs().total_cmp(&(b.to - b.from).abs()))?;
        Some(most.full(&format!("the bytes written at {tier}")))
    }

    /// The site whose clients wait longest in the baseline, where the sites differ.
    fn slowest_site(&self) -> Option<String> {
        let metric = self.change(self.base.tail())?.metric;
        let p95 = |node: &NodeResult| node.total_ms.as_ref()?.p95;
        let sites: Vec<_> = self.base.first.nodes.iter().filter_map(|node| Some((&node.name, p95(node)?))).collect();
        let &(name, slowest) = sites.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let of_site = |run: &Run| p95(run.nodes.iter().find(|node| node.name == *name)?);
        let change = Change { metric, from: self.base.mean(of_site)?, to: self.other.mean(of_site)?, is_noise: false };
        let outcome = match change.is_none() {
            true => format!("stays at {}", metric.text(change.to)),
            false => format!("goes from {} ({})", change.ends(), change.signed()),
        };
        let differ = sites.iter().any(|&(_, ms)| ms < 0.95 * slowest);
        (differ && (self.adds_a_detour() || !change.is_none()))
            .then(|| format!("At the slowest site, {name}, p95 {outcome}."))
    }
}

/// Clauses that begin with a verb, which is left out where it would only repeat.
fn joined(clauses: impl IntoIterator<Item = String>) -> String {
    let clauses: Vec<String> = clauses.into_iter().collect();
    let verb = |clause: &str| clause.split(' ').next().map(str::to_owned);
    let group = |alike: &[String]| {
        let objects = alike[1..].iter().filter_map(|clause| Some(clause.split_once(' ')?.1));
        [alike[0].as_str()].into_iter().chain(objects).collect::<Vec<_>>().join(" and ")
    };
    clauses.chunk_by(|a, b| verb(a) == verb(b)).map(group).collect::<Vec<_>>().join(", and ")
}
