//! Each document's size, as a function of its number, so that no table is needed.

use cachetree_scenario::spec::{self, ShortOr};
use cachetree_scenario::units::Size;
use cachetree_scenario::{Invalid, Located};
use rand::RngExt;
use rand_distr::LogNormal;

use crate::random::{Random, Streams};
use crate::request::MAX_SIZE;

const DEFAULT_SIZE: u64 = 10_000;
/// How often a size is redrawn in search of one below a limit.
const TRIES: usize = 1000;

pub(super) enum Sizes {
    Fixed(u64),
    Drawn(Distribution),
}

pub(super) struct Distribution {
    streams: Streams,
    body: Option<Body>,
    tail: Option<Tail>,
}

struct Body {
    lognormal: LogNormal<f64>,
    limit: f64,
}

struct Tail {
    share: f64,
    min: f64,
    index: f64,
    /// The probability that the untruncated tail lies below the largest size.
    mass: f64,
}

impl Sizes {
    pub(super) fn check(
        given: Option<&Located<ShortOr<Size, spec::SizeDistribution>>>,
        seed: u64,
    ) -> Result<Self, Invalid> {
        let Some(given) = given else { return Ok(Self::Fixed(DEFAULT_SIZE)) };
        match &given.value {
            ShortOr::Short(size) => check_size(*size).map(Self::Fixed),
            ShortOr::Mapping(keys) => Distribution::check(keys, Streams::new(seed, "sizes")).map(Self::Drawn),
        }
        .map_err(|error| error.at(given.spot))
    }

    #[inline]
    pub(super) fn of(&self, document: u64) -> u64 {
        match self {
            Self::Fixed(size) => *size,
            Self::Drawn(distribution) => distribution.draw(&mut distribution.streams.number(document)),
        }
    }

    /// The size, redrawn until it is below `limit` where the distribution has such sizes.
    pub(super) fn below(&self, document: u64, limit: u64) -> u64 {
        let Self::Drawn(distribution) = self else { return self.of(document) };
        let mut random = distribution.streams.number(document);
        let small = (0..TRIES).map(|_| distribution.draw(&mut random)).find(|&size| size < limit);
        small.unwrap_or_else(|| self.of(document))
    }
}

pub(crate) fn check_size(size: Size) -> Result<u64, Invalid> {
    if size.0 > MAX_SIZE {
        return Err(Invalid::new(format!("a document of {size} is over the limit of {}", Size(MAX_SIZE))));
    }
    Ok(size.0)
}

impl Distribution {
    fn check(keys: &spec::SizeDistribution, streams: Streams) -> Result<Self, Invalid> {
        if keys.lognormal.is_none() && keys.pareto.is_none() {
            return Err(Invalid::new("a size distribution needs `lognormal`, `pareto` or both")
                .hint("for example `{ lognormal: { mean: 10kB, sd: 20kB } }`"));
        }
        let max = check_size(keys.max.unwrap_or(Size(MAX_SIZE)))? as f64;
        let tail = keys.pareto.map(|pareto| Tail::check(pareto, keys.lognormal.is_some(), max)).transpose()?;
        let limit = tail.as_ref().map_or(max, |tail| tail.min);
        let body = keys.lognormal.map(|lognormal| Body::check(lognormal, limit)).transpose()?;
        Ok(Self { streams, body, tail })
    }

    fn draw(&self, random: &mut Random) -> u64 {
        let size = match &self.tail {
            Some(tail) if random.random::<f64>() < tail.share => {
                tail.min * (1.0 - random.random::<f64>() * tail.mass).powf(-1.0 / tail.index)
            }
            _ => self.body.as_ref().map_or(0.0, |body| body.draw(random)),
        };
        (size.round() as u64).max(1)
    }
}

impl Body {
    fn check(keys: spec::Lognormal, limit: f64) -> Result<Self, Invalid> {
        let (mean, spread) = (keys.mean.0 as f64, keys.sd.0 as f64 / keys.mean.0 as f64);
        let lognormal = LogNormal::from_mean_cv(mean, spread).ok().filter(|_| mean > 0.0);
        let lognormal = lognormal.ok_or_else(|| Invalid::new("a lognormal `mean` is above zero"))?;
        // Two deviations below the median leave 2% of draws, so `TRIES` of them all but never fail.
        if lognormal.from_zscore(-2.0) > limit {
            return Err(Invalid::new(format!("hardly any lognormal size lies below {}", Size(limit as u64)))
                .hint("lower its `mean`, or raise `max` or the `min` of `pareto`"));
        }
        Ok(Self { lognormal, limit })
    }

    fn draw(&self, random: &mut Random) -> f64 {
        (0..TRIES).map(|_| random.sample(self.lognormal)).find(|&size| size < self.limit).unwrap_or(self.limit)
    }
}

impl Tail {
    fn check(keys: spec::Pareto, has_body: bool, max: f64) -> Result<Self, Invalid> {
        let share = match (keys.share, has_body) {
            (Some(share), true) => share.0,
            (None, false) => 1.0,
            (None, true) => {
                return Err(Invalid::new("beside `lognormal`, `pareto` needs the `share` of documents in the tail")
                    .hint("for example `share: 20%`"));
            }
            (Some(_), false) => return Err(Invalid::new("without `lognormal`, `pareto` takes no `share`")),
        };
        let (min, index) = (keys.min.0 as f64, keys.index);
        if index <= 0.0 {
            return Err(Invalid::new("a Pareto `index` is above zero").hint("web documents have about 1.2"));
        }
        if min == 0.0 || min >= max {
            return Err(Invalid::new("a Pareto `min` lies above zero and below `max`"));
        }
        Ok(Self { share, min, index, mass: 1.0 - (min / max).powf(index) })
    }
}
