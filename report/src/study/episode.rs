//! What an event did to a run: how bad it got, and how long it took to pass.

use cachetree_experiment::results::Run;

use super::stretch::{Load, Stretch, can_be_undone, is_repair, stretches, undoes};

/// Steps are merged into windows of at least this many requests, so that one slow request is no peak.
const LEAST_WINDOW: f64 = 30.0;
/// A figure is back to normal within this factor of what it was, or within the range that it had.
const TOLERANCE: f64 = 1.1;
/// An event may show only this much later, as when children retry a parent that was down.
const LATEST_ONSET_S: f64 = 30.0;

pub(crate) struct Episode<'a> {
    pub(crate) at_s: f64,
    pub(crate) actions: Vec<&'a str>,
    /// The faults that came before it was undone, each with its time. Their harm cannot be told from its own.
    pub(crate) meanwhile: Vec<(f64, &'a str)>,
    /// When the last of all these was undone, and by what. `None` if one never is.
    pub(crate) repair: Option<(f64, &'a str)>,
    /// `None` if no request came before it.
    pub(crate) before: Option<Load>,
    /// From the event to the recovery.
    pub(crate) during: Load,
    /// The window with the highest mean time, if that is above normal.
    pub(crate) slowest: Option<Load>,
    /// The window in which the origin served the most, if that is above normal.
    pub(crate) busiest: Option<Load>,
    /// The last quarter of the time from the event to the next episode, or to the end.
    pub(crate) lastly: Load,
    pub(crate) recovery: Recovery,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Recovery {
    /// Nothing left its normal range.
    Unharmed,
    /// All was normal again from this moment on.
    At(f64),
    /// Not before the run ended, or the next fault came.
    Never,
}

/// The highest figures that are still normal.
struct Normal {
    mean_ms: f64,
    miss_ratio: f64,
    origin_rate: f64,
    /// Where misses come in a rhythm: how many come at once. A window may catch one such beat more than usual.
    beat: f64,
}

impl Normal {
    fn of(calm: &[(f64, Load)], size: f64) -> Self {
        let (all, windows) = (Load::sum(calm.iter().map(|step| step.1)), windows(calm, size));
        let beats = if size > LEAST_WINDOW { self::windows(calm, LEAST_WINDOW) } else { Vec::new() };
        let limit = |of: fn(&Load) -> Option<f64>| {
            let usual = of(&all).map_or(f64::INFINITY, |mean| TOLERANCE * mean);
            windows.iter().filter_map(|(_, window)| of(window)).fold(usual, f64::max)
        };
        Self {
            mean_ms: limit(Load::mean_ms),
            miss_ratio: limit(Load::miss_ratio),
            origin_rate: limit(Load::origin_rate),
            beat: beats.iter().map(|(_, window)| window.misses()).fold(0.0, f64::max),
        }
    }

    fn is_slow(&self, window: &Load) -> bool {
        window.mean_ms().is_some_and(|ms| ms > self.mean_ms)
    }

    fn is_busy(&self, window: &Load) -> bool {
        // A count of misses varies by about its root.
        let expected = self.miss_ratio * window.requests;
        window
            .miss_ratio()
            .is_some_and(|ratio| ratio * window.requests > expected + expected.sqrt().max(self.beat).max(1.0))
    }

    /// A crowd may load the origin without raising the share of misses.
    fn is_crowded(&self, window: &Load) -> bool {
        window.origin_rate().is_some_and(|rate| rate > 1.5 * self.origin_rate + 1.0)
    }
}

/// The requests that a window needs to even out any rhythm of the `calm` traffic, such as copies that expire together.
fn steady_size(calm: &[(f64, Load)]) -> f64 {
    let usual = Load::sum(calm.iter().map(|step| step.1)).miss_ratio().unwrap_or(0.0);
    let is_usual = |(_, window): &(f64, Load)| {
        let expected = usual * window.requests;
        window.misses() <= TOLERANCE * expected + 4.0 * expected.sqrt() + 1.0
    };
    let mut size = LEAST_WINDOW;
    while matches!(&windows(calm, size)[..], all @ [_, _, ..] if !all.iter().all(is_usual)) {
        size *= 2.0;
    }
    size
}

/// Each has at least `size` requests, and starts at its first. What is left at the end joins the last.
fn windows(steps: &[(f64, Load)], size: f64) -> Vec<(f64, Load)> {
    let mut windows: Vec<(f64, Load)> = Vec::new();
    let mut left: f64 = steps.iter().map(|(_, load)| load.requests).sum();
    for &(start, load) in steps {
        match windows.last_mut() {
            Some((_, open)) if open.requests < size || left < size || load.requests == 0.0 => {
                *open = Load::sum([*open, load])
            }
            _ if load.requests > 0.0 => windows.push((start, load)),
            _ => {}
        }
        left -= load.requests;
    }
    windows
}

/// How many of `stretches` it takes until the first one's faults are undone, and those that came meanwhile.
fn until_repaired(stretches: &[Stretch]) -> usize {
    let (mut count, mut index) = (1, 0);
    while index < count {
        for fault in stretches[index].actions() {
            let is_its_repair = |later: &Stretch| later.actions().any(|repair| undoes(repair, fault));
            count = stretches[index..].iter().position(is_its_repair).map_or(count, |gap| count.max(index + gap + 1));
        }
        index += 1;
    }
    count
}

/// One for each moment with events, unless an earlier fault has yet to be undone.
pub(crate) fn episodes(run: &Run) -> Vec<Episode<'_>> {
    let stretches = stretches(run);
    let mut episodes = Vec::new();
    let (mut calm, mut rest) = (stretches[0].steps.clone(), &stretches[1..]);
    while let [fault, later @ ..] = rest {
        let Some((at_s, actions)) = fault.cause.clone() else { break };
        let is_unseen = calm.iter().all(|(_, load)| load.requests == 0.0) && fault.load().errors == 0.0;
        if is_unseen {
            // A node that is down from the start and then restarted is one that is added.
            (calm, rest) = (fault.steps.clone(), later);
            continue;
        }
        let (own, after) = rest.split_at(until_repaired(rest));
        // The later half, since caches may still have been filling in the earlier.
        let episode = judge(at_s, actions, &calm[later_half(&calm)..], own);
        let steps = own.iter().flat_map(|stretch| stretch.steps.iter().copied());
        match episode.recovery {
            Recovery::At(time) => calm = steps.filter(|&(start, _)| start >= time).collect(),
            Recovery::Unharmed => calm.extend(steps),
            // The next fault is not to be blamed for what this one left.
            Recovery::Never => calm = steps.collect(),
        }
        episodes.push(episode);
        rest = after;
    }
    episodes
}

/// The index of the step from which half of the requests come.
fn later_half(steps: &[(f64, Load)]) -> usize {
    let mut left = steps.iter().map(|(_, load)| load.requests).sum::<f64>() / 2.0;
    let reaches_half = |(_, load): &(f64, Load)| {
        left -= load.requests;
        left < 0.0
    };
    steps.iter().position(reaches_half).unwrap_or(0)
}

/// `stretches` run from the fault to the last repair of it or of those that overlap it.
fn judge<'a>(at_s: f64, actions: Vec<&'a str>, calm: &[(f64, Load)], stretches: &[Stretch<'a>]) -> Episode<'a> {
    let size = steady_size(calm);
    let normal = Normal::of(calm, size);
    let causes = stretches[1..].iter().filter_map(|stretch| stretch.cause.as_ref());
    let later = causes.flat_map(|(time, actions)| actions.iter().map(|&action| (*time, action)));
    let (repairs, meanwhile): (Vec<_>, _) = later.partition(|(_, action)| is_repair(action));
    let last_repair = repairs.iter().copied().reduce(|first, next| if next.0 > first.0 { next } else { first });
    let mut faults = stretches.iter().flat_map(Stretch::actions).filter(|action| can_be_undone(action));
    let are_all_undone = faults.all(|fault| repairs.iter().any(|(_, repair)| undoes(repair, fault)));
    let is_crowd = actions.iter().any(|action| action.starts_with("flash crowd"));
    let is_busy = |window: &Load| normal.is_busy(window) || (is_crowd && normal.is_crowded(window));
    let is_bad = |window: &Load| window.errors > 0.0 || normal.is_slow(window) || is_busy(window);

    let by_stretch: Vec<_> = stretches.iter().map(|stretch| windows(&stretch.steps, size)).collect();
    let all = by_stretch.concat();
    // A fault that is undone counts until then. Any other gets two windows to show.
    let first_judged = if last_repair.is_some() { all.len() - by_stretch[by_stretch.len() - 1].len() } else { 1 };
    let is_calm = |&from: &usize| all[from..].iter().take(2).all(|(_, window)| !is_bad(window));
    let is_onset =
        |pair: &[(f64, Load)]| pair[0].0 <= at_s + LATEST_ONSET_S && pair.iter().all(|(_, window)| is_bad(window));
    let onset = all.windows(2).position(is_onset).unwrap_or(0);
    let end = (first_judged.max(onset)..all.len()).find(is_calm).unwrap_or(all.len());
    let disturbed = || all[..end].iter().map(|&(_, window)| window);
    let last_bad = all[..end].iter().rposition(|(_, window)| is_bad(window));
    let worst = |is_abnormal: &dyn Fn(&Load) -> bool, of: fn(&Load) -> Option<f64>| {
        disturbed().filter(is_abnormal).max_by(|a, b| of(a).unwrap_or(0.0).total_cmp(&of(b).unwrap_or(0.0)))
    };
    let before = Load::sum(calm.iter().map(|step| step.1));
    Episode {
        at_s,
        actions,
        meanwhile,
        repair: if are_all_undone { last_repair } else { None },
        before: (before.requests > 0.0).then_some(before),
        during: Load::sum(disturbed()),
        slowest: worst(&|window| normal.is_slow(window), Load::mean_ms),
        busiest: worst(&is_busy, Load::origin_rate),
        lastly: Load::sum(all[all.len() * 3 / 4..].iter().map(|&(_, window)| window)),
        recovery: match last_bad.map(|index| all.get(index + 1)) {
            None => Recovery::Unharmed,
            Some(Some(&(start, _))) => match last_repair {
                // No window since the repair has been bad, however long the first was in coming.
                Some((repaired, _)) if last_bad == first_judged.checked_sub(1) => Recovery::At(repaired),
                _ => Recovery::At(start),
            },
            Some(None) => Recovery::Never,
        },
    }
}

impl Episode<'_> {
    /// Failed requests come first, and then the factor by which times or the origin's load rose.
    pub(crate) fn harm(&self) -> (f64, f64) {
        let factor = |worst: Option<Load>, of: fn(&Load) -> Option<f64>| Some(of(&worst?)? / of(&self.before?)?);
        let factors = [factor(self.slowest, Load::mean_ms), factor(self.busiest, Load::origin_rate)];
        (self.during.errors, factors.into_iter().flatten().fold(1.0, f64::max))
    }
}
