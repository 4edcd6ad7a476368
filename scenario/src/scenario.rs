//! A checked scenario, with its defaults filled in.

use std::path::PathBuf;

use crate::spec::{self, Connections, DiscoveryMethod, DiscoveryOptions, ShortOr, Timing};
use crate::units::{Interval, Share};
use crate::{
    BuiltInOrigin, Event, Fault, FlashCrowd, Invalid, Located, Prices, RealOrigin, Script, Scripted, Site, Tcp, Tree,
    buffers, cautions, events, origin, python, software, topology, transport,
};

/// The version of the scenario format that this build reads.
pub const FORMAT_VERSION: u32 = 1;
const MAX_REPLICATIONS: u32 = 10_000;
/// Results compare every pair of schemes.
const MAX_SCHEMES: usize = 256;

/// Everything that one point of an experiment needs.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub seed: u64,
    pub tree: Tree,
    pub schemes: Vec<Located<String>>,
    pub placement: Located<String>,
    /// With this, `placement` is only a label.
    pub own_placement: Scripted,
    /// The user lets its rules in Python run.
    pub is_trusted: bool,
    pub discovery: Located<Discovery>,
    /// Peers also serve what they are still fetching.
    pub in_flight: bool,
    /// The default of every link; each [`Link`](crate::Link) holds what counts there.
    pub connections: Connections,
    /// `None` is the ideal transport.
    pub transport: Located<Option<Tcp>>,
    /// Beside `ttl`, it says only when documents change, and not when copies expire.
    pub update_period: Option<Interval>,
    pub ttl: Option<Interval>,
    pub workload: Option<Located<spec::Workload>>,
    pub timing: Located<Timing>,
    pub emulation: spec::Emulation,
    pub model: spec::Model,
    pub timeout: Interval,
    pub events: Vec<Event>,
    pub flash_crowds: Vec<FlashCrowd>,
    pub neighbours: crate::Neighbours,
    pub expect: Vec<Located<String>>,
    pub origin: Option<RealOrigin>,
    /// The default where `origin` is set.
    pub built_in_origin: BuiltInOrigin,
    /// For the HTTP method PURGE, in a live cluster.
    pub accept_purge: bool,
    pub prices: Option<Prices>,
    pub replications: u32,
    pub fit: Option<spec::Fit>,
    /// What the scenario's paths are relative to.
    pub directory: PathBuf,
    /// Warnings of keys that will not do what they seem to.
    pub cautions: Vec<String>,
}

/// How a cache finds a peer's copy.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Discovery {
    #[default]
    Hints,
    Icp {
        timeout: Interval,
    },
    Digest {
        period: Interval,
        bits_per_object: u32,
    },
    Carp,
}

pub(crate) fn check_version(version: u32) -> Result<(), Invalid> {
    if version == FORMAT_VERSION {
        return Ok(());
    }
    Err(Invalid::new(format!("this build reads scenarios of version {FORMAT_VERSION}, not {version}"))
        .hint("a scenario from a later release needs that release"))
}

impl Scenario {
    /// `None` where all documents are simulated.
    pub fn sample(&self) -> Option<Located<Share>> {
        self.workload.as_ref()?.sample.filter(|share| share.0 < 1.0)
    }

    pub(crate) fn check(seed: u64, file: spec::File, directory: PathBuf) -> Result<Self, Invalid> {
        let (tree, assumptions) = topology::build(&file, seed, &directory)?;
        let (origin, built_in_origin) = origin::check(&file)?;
        let transport = transport::check(&file)?;
        let expires = check_expiry(&file, &tree)?;
        let cautions = [assumptions, cautions::find(&file, &tree, expires)].concat();
        let has_variants = rules(file.workload.as_ref()).any(spec::Rule::has_variants);
        let (events, flash_crowds) = events::check(file.events.as_deref().unwrap_or_default(), &tree, has_variants)?;
        buffers::check(&file, &tree, &events, *transport)?;
        let neighbours = crate::neighbours::find(&file.topology, &directory, &tree, &events)?;
        if origin.is_some()
            && let Some(kill) = events.iter().find(|event| matches!(event.fault, Fault::KillOrigin))
        {
            return Err(Invalid::new("only the built-in origin can be killed, and `origin.url` names a real one")
                .at(kill.spot)
                .hint("stop your server yourself, or `cut` the links to it"));
        }
        let freshness = file.freshness.unwrap_or_default();
        let replications = file.replications.unwrap_or(Located::nowhere(1));
        if !(1..=MAX_REPLICATIONS).contains(&replications) {
            return Err(Invalid::new(format!("`replications` is 1 to {MAX_REPLICATIONS}")).at(replications.spot));
        }
        let emulation = file.emulation.unwrap_or_default();
        positive(emulation.window)?;
        if let (None, Some(from)) = (emulation.window, emulation.window_from) {
            return Err(Invalid::new("`window_from` needs a `window`").at(from.spot).hint("add `window: 25s`"));
        }
        let prices = file.prices.as_ref().map(|prices| Prices::check(prices, &tree)).transpose()?;
        let own_placement = Script::of(file.placement.as_ref(), &directory)?;
        Ok(Self {
            seed,
            tree,
            schemes: schemes(file.schemes)?,
            placement: python::name(file.placement.as_ref(), &own_placement).unwrap_or_else(|| "lce".into()),
            own_placement,
            is_trusted: false,
            in_flight: matches!(file.discovery.as_deref(), Some(ShortOr::Mapping(keys)) if keys.in_flight == Some(true)),
            discovery: file.discovery.map(discovery).transpose()?.unwrap_or_default(),
            connections: file.connections.unwrap_or_default(),
            transport,
            update_period: positive(freshness.update_period)?,
            ttl: positive(freshness.ttl)?,
            workload: file.workload,
            timing: file.timing.unwrap_or_default(),
            emulation,
            model: file.model.unwrap_or_default(),
            timeout: positive(file.timeout)?.unwrap_or(Interval::from_secs(5)),
            events,
            flash_crowds,
            neighbours,
            expect: file.expect.unwrap_or_default(),
            origin,
            built_in_origin,
            accept_purge: file.accept_purge.unwrap_or_default(),
            prices,
            replications: *replications,
            fit: file.fit,
            directory,
            cautions,
        })
    }

    /// Warnings of what the real software at those sites that `run` it does otherwise than one would expect.
    pub fn software_traps(&self, runs: impl Fn(&Site) -> bool) -> Vec<String> {
        let of_sites = self.tree.sites.iter().filter_map(|site| site.freshness.max_ttl);
        let of_rules = self.rules().filter_map(spec::Rule::lifetime);
        let of_server = self.origin.as_ref().map(|_| Interval(u64::MAX));
        let least_ttl = of_sites.chain(of_rules).chain(self.ttl.or(self.update_period)).chain(of_server).min();
        software::traps(self.tree.sites.iter().filter(|site| runs(site)), least_ttl)
    }

    pub fn rules(&self) -> impl Iterator<Item = &spec::Rule> {
        rules(self.workload.as_ref())
    }

    /// Whether the scenario itself makes any copy expire.
    pub fn has_expiry(&self) -> bool {
        self.ttl.or(self.update_period).is_some()
            || self.rules().any(|rule| rule.lifetime().is_some())
            || self.tree.sites.iter().any(|site| site.freshness.max_ttl.is_some())
    }

    /// The agreement with its log, if `fit` calls that poor.
    pub fn poor_fit(&self) -> Option<f64> {
        self.fit.as_ref().filter(|fit| fit.verdict == spec::Verdict::Poor).map(|fit| fit.agreement.0)
    }

    /// Whether anything is set to happen during the run.
    pub fn has_events(&self) -> bool {
        !self.events.is_empty() || !self.flash_crowds.is_empty()
    }
}

fn rules(workload: Option<&Located<spec::Workload>>) -> impl Iterator<Item = &spec::Rule> {
    workload.into_iter().flat_map(|keys| &keys.value.rules).flat_map(|rules| &rules.value).map(|rule| &rule.value)
}

/// Returns whether any copy can expire.
fn check_expiry(file: &spec::File, tree: &Tree) -> Result<bool, Invalid> {
    let own = file.freshness.clone().unwrap_or_default();
    let mut of_sites = tree.sites.iter().map(|site| site.freshness);
    if let (Some(_), Some(ttl), false) = (own.update_period, own.ttl, of_sites.clone().any(|it| it.revalidate)) {
        let both = Invalid::new("`ttl` and `update_period` are two ways for copies to expire");
        return Err(both.at(ttl.spot).hint("keep one of the two, or add `revalidate: true`"));
    }
    let url = file.origin.as_ref().and_then(|origin| origin.url.as_ref());
    if let (Some(url), true) = (url, of_sites.clone().any(|it| it.uses_expired_copies())) {
        return Err(Invalid::new("behind a real origin, its own headers say what may be done with an expired copy")
            .at(url.spot)
            .hint("remove `revalidate`, `stale_while_revalidate` and `stale_if_error` from `freshness`"));
    }
    let expires = own.ttl.or(own.update_period).is_some()
        || rules(file.workload.as_ref()).any(|rule| rule.lifetime().is_some())
        || url.is_some()
        || of_sites.clone().any(|it| it.max_ttl.is_some());
    if !expires && of_sites.any(|it| it.min_remaining.max(it.prefetch_below) > Interval::ZERO) {
        return Err(Invalid::new("`min_remaining` and `prefetch_below` act on copies that expire, and none does here")
            .at(own.min_remaining.or(own.prefetch_below).and_then(|threshold| threshold.spot))
            .hint("add `ttl` or `update_period` to the scenario's `freshness`"));
    }
    Ok(expires)
}

fn positive(interval: Option<Located<Interval>>) -> Result<Option<Interval>, Invalid> {
    match interval {
        Some(Located { value: Interval::ZERO, spot }) => Err(Invalid::new("this must be longer than zero").at(spot)),
        _ => Ok(interval.map(|interval| interval.value)),
    }
}

fn schemes(given: Option<Located<Vec<Located<String>>>>) -> Result<Vec<Located<String>>, Invalid> {
    let Some(Located { value: schemes, spot }) = given else { return Ok(vec!["hierarchical".into()]) };
    if schemes.is_empty() {
        return Err(Invalid::new("`schemes` is empty").at(spot).hint("name one, such as `hierarchical`"));
    }
    if schemes.len() > MAX_SCHEMES {
        return Err(Invalid::new(format!("`schemes` has more than the limit of {MAX_SCHEMES}")).at(spot));
    }
    let mut seen = std::collections::HashSet::new();
    if let Some(again) = schemes.iter().find(|scheme| !seen.insert(scheme.as_str())) {
        return Err(Invalid::new(format!("the scheme `{again}` is listed twice")).at(again.spot));
    }
    Ok(schemes)
}

fn discovery(given: Located<ShortOr<DiscoveryMethod, DiscoveryOptions>>) -> Result<Located<Discovery>, Invalid> {
    let DiscoveryOptions { method, timeout, period, bits_per_object, in_flight: _ } = match given.value {
        ShortOr::Short(method) => DiscoveryOptions { method, ..DiscoveryOptions::default() },
        ShortOr::Mapping(options) => options,
    };
    if let Some(timeout) = timeout.filter(|_| method != DiscoveryMethod::Icp) {
        return Err(Invalid::new("`timeout` is an option of `icp` alone").at(timeout.spot));
    }
    if (period.is_some() || bits_per_object.is_some()) && method != DiscoveryMethod::Digest {
        return Err(Invalid::new("`period` and `bits_per_object` are options of `digest` alone").at(given.spot));
    }
    let bits = bits_per_object.unwrap_or(Located::nowhere(8));
    if !(1..=64).contains(&*bits) {
        return Err(Invalid::new("`bits_per_object` is 1 to 64").at(bits.spot));
    }
    let value = match method {
        DiscoveryMethod::Hints => Discovery::Hints,
        DiscoveryMethod::Carp => Discovery::Carp,
        DiscoveryMethod::Icp => Discovery::Icp { timeout: positive(timeout)?.unwrap_or(Interval::from_secs(2)) },
        DiscoveryMethod::Digest => {
            Discovery::Digest { period: positive(period)?.unwrap_or(Interval::from_secs(1)), bits_per_object: *bits }
        }
    };
    Ok(Located { value, spot: given.spot })
}
