//! Requests generated from a seed. Documents are numbered from 1, the most popular first.

mod clients;
mod prowgen;
mod sizes;
mod zipf;

use cachetree_scenario::units::Interval;
use cachetree_scenario::{Demand, Invalid, Located, Scenario, spec};
use rand::RngExt;
use rand_distr::Zipf;

use self::clients::{Clients, missing};
use self::sizes::Sizes;
pub(crate) use self::sizes::check_size;
use crate::census::Census;
use crate::random::{Arrivals, Random, Streams, stream};
use crate::{Outline, Request, Wanted};

const MAX_DOCUMENTS: u64 = 1_000_000_000_000;
const MAX_SLOPE: f64 = 10.0;
pub(crate) const MAX_REQUESTS: f64 = 1e12;
/// How many documents' sizes stand for all.
const SIZE_SAMPLE: u64 = 100_000;

pub(crate) struct Synthetic {
    seed: u64,
    documents: u64,
    slope: f64,
    sizes: Sizes,
    clients: Clients,
    shift: u64,
    overlap: f64,
    popularity: Popularity,
    end: Interval,
}

enum Popularity {
    Independent(Zipf<f64>),
    Planned(prowgen::Plan),
}

impl Synthetic {
    pub(crate) fn check(keys: &spec::Workload, scenario: &Scenario) -> Result<Self, Invalid> {
        let documents = keys.documents.ok_or_else(|| missing("documents", "`documents: 2000`"))?;
        if !(1..=MAX_DOCUMENTS).contains(&documents) {
            return Err(Invalid::new(format!("`documents` is 1 to {MAX_DOCUMENTS}")).at(documents.spot));
        }
        let slope = keys.zipf.unwrap_or(Located::nowhere(0.8));
        let zipf = Zipf::new(*documents as f64, *slope).ok().filter(|_| *slope <= MAX_SLOPE);
        let zipf = zipf.ok_or_else(|| Invalid::new(format!("`zipf` is 0 to {MAX_SLOPE}")).at(slope.spot))?;
        let clients = Clients::check(keys, &scenario.tree)?;
        let duration = keys.duration.ok_or_else(|| missing("duration", "`duration: 10s`"))?;
        let end = keys.warmup.unwrap_or_default().value + *duration;
        let requests = clients.total_rate() * end.secs();
        if requests > MAX_REQUESTS {
            return Err(Invalid::new(format!("{requests:.1e} requests are over the limit of {MAX_REQUESTS:e}"))
                .at(duration.spot)
                .hint("lower the rate or the duration"));
        }
        let sizes = Sizes::check(keys.size.as_ref(), scenario.seed)?;
        let popularity = match keys.prowgen {
            None => Popularity::Independent(zipf),
            Some(options) => prowgen::Plan::check(*options, *documents, *slope, requests.round() as u64, &sizes)
                .map(Popularity::Planned)
                .map_err(|error| error.at(options.spot))?,
        };
        let (shift, overlap) = check_differences(keys, &clients)?;
        let (seed, documents, slope) = (scenario.seed, *documents, *slope);
        Ok(Self { seed, documents, slope, sizes, clients, shift: shift % documents, overlap, popularity, end })
    }

    /// `None` where leaves rank the documents differently.
    pub(crate) fn last_rank(&self) -> Option<u64> {
        (self.shift == 0).then_some(self.documents)
    }

    pub(crate) fn documents(&self) -> u64 {
        self.documents
    }

    #[inline]
    pub(crate) fn size(&self, document: u64) -> u64 {
        let popular = match &self.popularity {
            Popularity::Planned(plan) => plan.popular_size(document),
            Popularity::Independent(_) => None,
        };
        popular.unwrap_or_else(|| self.sizes.of(document))
    }

    pub(crate) fn survey(&self) -> (Census, Outline) {
        let sampled = self.documents.min(SIZE_SAMPLE);
        let sizes = (1..=sampled).map(|document| self.size(document));
        let (total, largest) = sizes.fold((0, 0), |(total, largest), size| (total + size, size.max(largest)));
        let census = match &self.popularity {
            Popularity::Independent(_) => {
                let requests = self.clients.total_rate() * self.end.secs();
                zipf::census(self.documents, self.slope, requests, &self.sizes, total as f64 / sampled as f64)
            }
            Popularity::Planned(plan) => {
                Census::of_counts(plan.counts().zip(1..).map(|(count, document)| (count.into(), self.size(document))))
            }
        };
        let outline = Outline {
            requests: census.requests().round() as u64,
            end: self.end,
            mean_size: census.mean_size(),
            largest_size: largest,
            sites: self.clients.active.iter().map(|active| active.site).collect(),
            ..Outline::default()
        };
        (census, outline)
    }

    /// About how often `document` is requested, as a share of the requests for the most popular one.
    pub(crate) fn popularity(&self, document: u64) -> f64 {
        // Under `shift`, its rank is that at the leaf which likes it best.
        let last_leaf = self.clients.active.last().map_or(0, |active| active.leaf);
        let leaf = (document - 1).checked_div(self.shift).map_or(0, |leaf| leaf.min(last_leaf));
        ((document - leaf * self.shift) as f64).powf(-self.slope)
    }

    /// How far apart the rankings of a `share` of the sites lie. It bounds the documents that the shift adds.
    pub(crate) fn spread(&self, share: f64) -> f64 {
        ((self.clients.active.len() as f64 * share).ceil() - 1.0).max(0.0) * self.shift as f64
    }

    pub(crate) fn stationary(&self, mean_size: f64, uncacheable: f64, warmup: Interval) -> Option<Demand> {
        let is_plain = matches!(self.popularity, Popularity::Independent(_)) && self.overlap == 1.0;
        let fixed = if let Sizes::Fixed(size) = self.sizes { Some(size as f64) } else { None };
        is_plain.then(|| Demand {
            documents: self.documents,
            zipf: self.slope,
            mean_size: fixed.unwrap_or(mean_size),
            fixed_size: fixed.is_some(),
            rates: self.clients.rates.clone(),
            uncacheable,
            shift: self.shift,
            warmup,
            duration: self.end - warmup,
        })
    }

    /// One Poisson process for the whole tree, whose arrivals are dealt to the sites by rate.
    pub(crate) fn generate(&self) -> Generator<'_> {
        let times = stream(self.seed, "arrivals");
        let (arrivals, ranks) = match &self.popularity {
            Popularity::Independent(zipf) => {
                (Arrivals::at_rate(times, Interval::ZERO, self.end, self.clients.total_rate()), Ranks::Zipf(*zipf))
            }
            Popularity::Planned(plan) => {
                (Arrivals::exactly(times, self.end, plan.requests.into()), Ranks::Stack(plan.order()))
            }
        };
        Generator {
            workload: self,
            arrivals,
            ranks,
            for_ranks: stream(self.seed, "ranks"),
            for_sites: stream(self.seed, "sites"),
            sharing: Streams::new(self.seed, "overlap"),
        }
    }
}

/// The two ways in which leaves may differ: `shift` and `overlap`.
fn check_differences(keys: &spec::Workload, clients: &Clients) -> Result<(u64, f64), Invalid> {
    let shift = keys.shift.unwrap_or_default();
    let overlap = keys.overlap.filter(|overlap| overlap.0 < 1.0);
    if *shift > 0 && (overlap.is_some() || keys.prowgen.is_some()) {
        return Err(Invalid::new("`shift` ranks documents per leaf, but `overlap` and `prowgen` rank them per tree")
            .at(shift.spot)
            .hint("keep one of the two"));
    }
    match overlap {
        Some(overlap) if !clients.are_alike() => {
            Err(Invalid::new("`overlap` deals documents out evenly, so all rates must be equal").at(overlap.spot))
        }
        _ => Ok((*shift, overlap.map_or(1.0, |overlap| overlap.0))),
    }
}

pub(crate) struct Generator<'a> {
    pub(crate) workload: &'a Synthetic,
    arrivals: Arrivals,
    ranks: Ranks<'a>,
    for_ranks: Random,
    for_sites: Random,
    sharing: Streams,
}

enum Ranks<'a> {
    Zipf(Zipf<f64>),
    Stack(prowgen::Order<'a>),
}

impl Iterator for Generator<'_> {
    type Item = Request;

    #[inline]
    fn next(&mut self) -> Option<Request> {
        let Synthetic { documents, ref clients, shift, overlap, .. } = *self.workload;
        let at = self.arrivals.next()?;
        let rank = match &mut self.ranks {
            Ranks::Zipf(zipf) => (self.for_ranks.sample(*zipf) as u64).clamp(1, documents),
            Ranks::Stack(order) => order.draw(&mut self.for_ranks),
        };
        let mut client = clients.draw(&mut self.for_sites);
        if overlap < 1.0 && !self.sharing.number(rank).random_bool(overlap) {
            client = clients.active[((rank - 1) % clients.active.len() as u64) as usize];
        }
        let document = if shift == 0 { rank } else { (rank - 1 + client.leaf * shift) % documents + 1 };
        let size = self.workload.size(document);
        Some(Request {
            at,
            site: client.site,
            document,
            size,
            rank,
            wanted: Wanted::Whole,
            treatment: cachetree_scenario::Treatment::NONE,
            group: 0,
            stands_for: 1,
            cacheable: true,
            counted: true,
            logged: None,
        })
    }
}
