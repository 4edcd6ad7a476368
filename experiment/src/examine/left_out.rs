//! What a run misses without TCP, buffers or `in_flight`, from a sample that is simulated with them and without.

use cachetree_core::{Asked, CHUNK_BYTES, Completion, Observer, Scheme, slow_start_rounds};
use cachetree_scenario::spec::Timing;
use cachetree_scenario::units::{Buffer, Interval};
use cachetree_scenario::{Discovery, Link, Located, Scenario, Tcp, Tree};

use crate::results::{Omission, Run, Warning};
use crate::{Error, Point, sample};

/// The sample has this share of the requests, within the bounds that follow. All its simulations then take under a
/// twentieth of the run's time.
const SHARE: u64 = 100;
const FEWEST_REQUESTS: u64 = 1_000;
const MOST_REQUESTS: u64 = 20_000;
/// A large body takes many steps under TCP, so the sample also ends once the simulator has asked this often whether
/// to stop, or once more for each so many requests. That counts its work, and is the same on any machine.
const FEWEST_CHECKS: u64 = 4;
const REQUESTS_PER_CHECK: u64 = 1_000;
/// Cold caches fill links that warm ones do not, so a sample for queues goes this far beyond the warm-up if it can.
const FEWEST_QUEUED_REQUESTS: u64 = 3_000;
/// Packets take more steps than chunks.
const FEWEST_QUEUED_CHECKS: u64 = 60;
/// A crowd that pulls one large document ends all at once, so a sample for `in_flight` has the time to end. It has no more
/// than these bytes, and one check for this many chunks of them, each of which takes a few steps on each hop.
const MOST_SHARED_BYTES: u64 = 25_000_000_000;
const CHUNKS_PER_CHECK: u64 = 400;
/// Below this mean load, no link is tried with a buffer. Bursts fill a queue long before the mean load does.
const LEAST_LOAD: f64 = 0.05;
const USUAL_BUFFER: Buffer = Buffer::Time(Interval::from_millis(100));

/// A warning, if TCP or buffers would add a tenth or more to a mean time of `run`.
pub(super) fn warning(point: &Point, scheme: Scheme, run: &Run) -> Option<Warning> {
    let (scenario, outline) = (point.sized_already().unwrap_or(&point.scenario), point.workload.outline());
    let share = |fewest: u64| (outline.requests / SHARE).max(fewest).min(MOST_REQUESTS);
    let (key, effect, is_sampled) = if scenario.transport.is_some() {
        let buffered =
            with_buffers(scenario).filter(|_| highest_load(&scenario.tree, run, outline.mean_size) >= LEAST_LOAD)?;
        let warm_up = outline.requests.saturating_sub(run.requests.unwrap_or(0));
        let added = compare(
            point,
            scheme,
            [scenario, &buffered],
            sample::Limit::requests(share(warm_up + FEWEST_QUEUED_REQUESTS)),
            FEWEST_QUEUED_CHECKS,
        )?;
        (Omission::Buffers, added.first_byte.max(added.total), added.is_sampled)
    } else {
        let tcp = Tcp::default();
        if *scenario.timing == Timing::Instant || slow_start_rounds(outline.largest_size, tcp.initial_window) == 0 {
            return None;
        }
        let with_tcp = Scenario { transport: Located::nowhere(Some(tcp)), ..scenario.clone() };
        let added = compare(
            point,
            scheme,
            [scenario, &with_tcp],
            sample::Limit::requests(share(FEWEST_REQUESTS)),
            FEWEST_CHECKS,
        )?;
        (Omission::Tcp, added.total, added.is_sampled)
    };
    (effect >= 0.1 && effect.is_finite()).then_some(Warning::LeftOut { key, effect, is_sampled })
}

/// A warning, if `in_flight` would take a tenth or more off the origin's bytes or the mean time of `run`.
pub(super) fn in_flight_warning(point: &Point, scheme: Scheme, run: &Run) -> Option<Warning> {
    let (scenario, outline) = (point.sized_already().unwrap_or(&point.scenario), point.workload.outline());
    let is_moot = scenario.in_flight || *scenario.timing == Timing::Instant || *scenario.discovery == Discovery::Carp;
    if is_moot || scheme.groups(&scenario.tree).is_empty() {
        return None;
    }
    let warm_up = outline.requests.saturating_sub(run.requests.unwrap_or(0));
    let requests = (outline.requests / SHARE).max(warm_up + FEWEST_REQUESTS).min(MOST_REQUESTS);
    let bytes = ((requests.min(outline.requests) as f64 * outline.mean_size) as u64).min(MOST_SHARED_BYTES);
    let checks = FEWEST_QUEUED_CHECKS + bytes / CHUNK_BYTES / CHUNKS_PER_CHECK;
    let sharing = Scenario { in_flight: true, ..scenario.clone() };
    let added =
        compare(point, scheme, [scenario, &sharing], sample::Limit { requests, bytes: MOST_SHARED_BYTES }, checks)?;
    let effect = -added.total.min(added.missed_bytes);
    (effect >= 0.1).then_some(Warning::LeftOut { key: Omission::InFlight, effect, is_sampled: added.is_sampled })
}

/// `scenario` with a buffer on each link that has a bandwidth, unless all have one.
fn with_buffers(scenario: &Scenario) -> Option<Scenario> {
    let lacks_buffer = |link: &Link| link.bandwidth.is_limited() && link.buffer == Buffer::None;
    let tree = &scenario.tree;
    let mut links = tree.hops().map(|hop| tree.hop(hop).link).chain(tree.sites.iter().map(|site| site.access));
    let mut buffered = links.any(|link| lacks_buffer(&link)).then(|| scenario.clone())?;
    let Tree { vertices, crossings, sites, .. } = &mut buffered.tree;
    let links = vertices.iter_mut().map(|vertex| &mut vertex.link).chain(crossings.iter_mut().map(|it| &mut it.link));
    for link in links.chain(sites.iter_mut().map(|site| &mut site.access)).filter(|link| lacks_buffer(link)) {
        link.buffer = USUAL_BUFFER;
    }
    Some(buffered)
}

/// The highest load of any link without a buffer. For the clients' links, their mean load counts.
fn highest_load(tree: &Tree, run: &Run, mean_size: f64) -> f64 {
    let unbuffered = run.levels.iter().filter(|level| level.queue_ms.is_none());
    let loads = unbuffered.flat_map(|level| [level.max_utilization, level.max_upward_utilization]).flatten();
    let access = tree.leaves().map(|leaf| tree.site(leaf).access).filter(|link| link.buffer == Buffer::None);
    let access: f64 = access.map(|link| link.bandwidth.bytes_per_sec()).sum();
    let of_access = mean_size * run.requests.unwrap_or(0) as f64 / (access * run.duration_s);
    loads.chain(of_access.is_finite().then_some(of_access)).fold(0.0, f64::max)
}

/// The shares by which a change raises the mean times, and the bytes that no cache served.
struct Added {
    first_byte: f64,
    total: f64,
    missed_bytes: f64,
    is_sampled: bool,
}

fn compare(
    point: &Point,
    scheme: Scheme,
    [plain, changed]: [&Scenario; 2],
    limit: sample::Limit,
    checks: u64,
) -> Option<Added> {
    let times = |scenario: &Scenario, most: u64| {
        let mut times = Times { checks_left: checks + most / REQUESTS_PER_CHECK, figures: Vec::new() };
        match sample::simulate(point, scenario, scheme, sample::Limit { requests: most, ..limit }, &mut times) {
            Ok(extent) => Some((times.figures, extent)),
            Err(Error::Stopped) => Some((times.figures, sample::Sampled::Start)),
            Err(_) => None,
        }
    };
    let (with, extent) = times(changed, limit.requests)?;
    let (without, _) = times(plain, with.len() as u64)?;

    // The sample of a long run may end within its warm-up. Its later half then stands for the run.
    let is_warm = with.iter().take(without.len()).any(|(is_counted, _)| *is_counted);
    let served = with.iter().zip(&without).skip(if is_warm { 0 } else { without.len() / 2 });
    let served = served.filter(|((is_counted, _), _)| *is_counted || !is_warm);
    let pairs = served.filter_map(|((_, with), (_, without))| with.zip(*without));
    let [first_byte, total, missed_bytes] = [0, 1, 2].map(|index| {
        let sums = pairs.clone().fold((0.0, 0.0), |sums, pair| (sums.0 + pair.0[index], sums.1 + pair.1[index]));
        // Links without delay have no time to the first byte to add to.
        if sums.1 > 0.0 { sums.0 / sums.1 - 1.0 } else { 0.0 }
    });
    Some(Added {
        first_byte,
        total,
        missed_bytes,
        is_sampled: extent == sample::Sampled::Start || without.len() < with.len(),
    })
}

struct Times {
    checks_left: u64,
    /// By request: whether it is counted, and if it was served, its times to the first and the last byte and its
    /// bytes that no cache served.
    figures: Vec<(bool, Option<[f64; 3]>)>,
}

impl Observer for Times {
    fn ended(&mut self, asked: &Asked, completion: &Completion) {
        let times = completion
            .result
            .ok()
            .map(|it| [it.connection.secs(), completion.total.secs(), (it.size - it.hit_bytes) as f64]);
        self.figures.push((asked.is_counted, times));
    }

    fn wants_to_stop(&mut self) -> bool {
        self.checks_left = self.checks_left.saturating_sub(1);
        self.checks_left == 0
    }
}
