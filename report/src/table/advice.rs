//! Advice: the verdict, the best few designs, and what each of them changes.

use cachetree_experiment::Lacking;
use cachetree_experiment::advice::{Advice, Ending, Finding, Objective};
use cachetree_experiment::results::{Estimate, Unit};

use super::{Grid, figure, paragraph};

/// A shift in where requests are served that is worth a mention.
const NOTABLE_SHARE: f64 = 0.01;
const NOTABLY_FASTER: f64 = 0.95;
const MOST_CHANGES: usize = 12;

pub fn advice(advice: &Advice) -> String {
    let ranked = advice.best.iter().zip(1..).filter(|&(finding, rank)| is_of_interest(advice, finding, rank));
    let reasons = ranked.map(|(finding, rank)| reasons(advice, finding, rank));
    let opening = [verdict(advice)].into_iter().chain(spare(advice)).chain([source(advice) + &table(advice)]);
    opening.chain(reasons).chain([method(advice)]).collect::<Vec<_>>().join("\n")
}

/// A design that did no better than the user's own, and than the one they are told to take, is only listed.
fn is_of_interest(advice: &Advice, finding: &Finding, rank: usize) -> bool {
    let is_pointed_to = rank == 1 && (advice.winner().is_some() || is_first_only_faster(advice));
    is_pointed_to || finding.gain.mean > advice.recommended().gain.mean.min(0.0)
}

/// Whether design 1 does not win by the objective, but has a notably lower mean time.
fn is_first_only_faster(advice: &Advice) -> bool {
    let time = |finding| mean(finding, "total_ms.mean").unwrap_or(0.0);
    let is_faster = advice.best.first().is_some_and(|first| time(first) < NOTABLY_FASTER * time(&advice.own));
    is_faster && advice.winner().is_none() && advice.objective != Objective::Mean
}

fn mean(finding: &Finding, metric: &str) -> Option<f64> {
    Some(finding.summary.metrics.get(metric)?.mean)
}

/// The change in the objective and its interval, such as `-12.0%` and `-12.4 to -11.5%`.
fn change(advice: &Advice, finding: &Finding) -> [String; 2] {
    let Some(base) = mean(&advice.own, advice.objective.measure().1).filter(|&base| base > 0.0) else {
        return Default::default();
    };
    let percent = |gain: f64| format!("{:+.1}", 100.0 * (0.0 - gain) / base);
    let Estimate { mean: gain, ci95 } = finding.gain;
    let interval = ci95.map(|(low, high)| format!("{} to {}%", percent(high), percent(low)));
    [percent(gain) + "%", interval.unwrap_or_default()]
}

fn verdict(advice: &Advice) -> String {
    let (label, metric, unit) = advice.objective.measure();
    let value = |finding| mean(finding, metric).map(|value| figure(value, unit)).unwrap_or_default();
    let within = advice.budget.map(|budget| format!(" within {budget:.2}")).unwrap_or_default();
    let own = value(&advice.own);
    paragraph(&match advice.winner() {
        Some(best) if advice.ending == Ending::Cancelled => {
            format!("The best so far{within} is design 1, whose {label} is {} against your {own}.", value(best))
        }
        None if advice.ending == Ending::Cancelled => {
            format!("Nothing so far{within} beats your scenario's {label} of {own}.")
        }
        None if advice.lacking == Some(Lacking::Both) && advice.objective != Objective::OriginBytes => {
            format!("There is no {label} to lower: {}, or use `--minimize origin-bytes`.", Lacking::Both.explanation())
        }
        Some(winner) if winner.is_better => {
            format!(
                "Design 1 lowers the {label} from {own} to {} ({}){within}.",
                value(winner),
                change(advice, winner)[0]
            )
        }
        Some(winner) => format!(
            "Your caches do not keep to the budget. Design 1, the best found{within}, gives {} where your \
             {label} is {own}.",
            value(winner)
        ),
        None if advice.best.iter().any(|finding| finding.is_better) => format!(
            "Nothing that was chosen{within} clearly beats your scenario's {label} of {own}. A runner-up does on the \
             held-out traffic, but picking it for that would be picking by luck: try more traffic."
        ),
        None if advice.spare.is_some() => format!("Nothing found{within} beats your scenario's {label} of {own}."),
        None => format!("Nothing found{within} beats your scenario's {label} of {own}. Keep what you have."),
    })
}

fn spare(advice: &Advice) -> Option<String> {
    let (spare, label) = (advice.spare.as_ref()?, advice.objective.measure().0);
    let whose = if advice.winner().is_some() { "design 1's" } else { "your" };
    let opening = format!(
        "This traffic leaves much of {whose} storage idle: {:.2} gives the same {label} and hit ratio. Longer traffic \
         may fill more, and `--budget` shows what less would cost.",
        spare.storage
    );
    Some([opening].into_iter().chain(listed(&spare.changes)).map(|line| paragraph(&line)).collect())
}

fn listed(changes: &[String]) -> impl Iterator<Item = String> {
    let more = (changes.len() > MOST_CHANGES).then(|| format!("  and {} more tiers", changes.len() - MOST_CHANGES));
    changes.iter().take(MOST_CHANGES).map(|change| format!("  {change}")).chain(more)
}

/// Which traffic the figures come from, since `run` gives others.
fn source(advice: &Advice) -> String {
    let (chosen_on, tested_on) = &advice.traffic;
    let settings: Vec<_> = advice.held_out_settings.iter().map(|setting| format!("--set {setting}")).collect();
    paragraph(&match advice.ending {
        Ending::Cancelled => format!("Figures from {chosen_on}, untested on other traffic, so they may flatter:"),
        _ if settings.is_empty() => format!("Figures from {tested_on}:"),
        _ => format!(
            "Figures from {tested_on}, after the first has warmed the caches. `cachetree run` counts both halves, \
             unless you add `{}`.",
            settings.join(" ")
        ),
    })
}

fn table(advice: &Advice) -> String {
    let objective = advice.objective.measure();
    let others = [
        ("mean time", "total_ms.mean", Unit::Milliseconds),
        ("hit ratio", "hit_ratio", Unit::Share),
        ("origin traffic", "origin.bytes", Unit::Bytes),
        ("errors", "errors", Unit::Count),
    ];
    let all = || [&advice.own].into_iter().chain(&advice.best);
    let is_shown =
        |(_, metric, _): &(_, &str, _)| *metric != objective.1 && all().any(|it| mean(it, metric) > Some(0.0));
    let others: Vec<_> = others.into_iter().filter(is_shown).collect();
    let mut grid = Grid::new(2);
    let interval = if advice.ending == Ending::Cancelled { "" } else { "95% interval" };
    grid.row(
        ["design", "scheme", "storage", objective.0, "change", interval]
            .into_iter()
            .chain(others.iter().map(|it| it.0)),
    );
    for (rank, finding) in all().enumerate() {
        let value =
            |&(_, metric, unit): &(_, &str, _)| mean(finding, metric).map(|it| figure(it, unit)).unwrap_or_default();
        let (name, [change, interval]) = if rank == 0 {
            ("yours".to_owned(), Default::default())
        } else {
            (rank.to_string(), change(advice, finding))
        };
        let storage = finding.storage.map(|storage| format!("{storage:.2}")).unwrap_or_default();
        let cells = [name, finding.summary.scheme.clone(), storage, value(&objective), change, interval];
        grid.row(cells.into_iter().chain(others.iter().map(value)));
    }
    grid.to_string()
}

fn reasons(advice: &Advice, finding: &Finding, rank: usize) -> String {
    let (old, new) = (&advice.own.summary, &finding.summary);
    let mut lines = vec![format!("Design {rank}")];
    lines.extend((old.scheme != new.scheme).then(|| format!("  scheme: {} → {}", old.scheme, new.scheme)));
    lines.extend(listed(&finding.changes));
    let metrics: indexmap::IndexSet<_> = new.metrics.keys().chain(old.metrics.keys()).collect();
    let shift = |metric: &String| {
        let server = metric.strip_prefix("served_by.")?;
        let [old, new] = [&advice.own, finding].map(|finding| mean(finding, metric).unwrap_or(0.0));
        let [from, to] = [old, new].map(|share| figure(share, Unit::Share));
        ((new - old).abs() >= NOTABLE_SHARE).then(|| format!("{server} {from} → {to}"))
    };
    let shifts: Vec<_> = metrics.into_iter().filter_map(shift).take(MOST_CHANGES).collect();
    lines.extend((!shifts.is_empty()).then(|| format!("  so requests are served elsewhere: {}", shifts.join(", "))));
    lines.iter().map(|line| paragraph(line)).collect()
}

fn method(advice: &Advice) -> String {
    let mut notes = vec![format!("{} designs were simulated on {}.", advice.tried, advice.traffic.0)];
    if is_first_only_faster(advice) {
        notes.push("Design 1 has a lower mean time, which `--minimize mean` would put to the test.".to_owned());
    }
    if advice.ending == Ending::OutOfTime {
        notes.push("The time limit ended the search; a longer `--time-limit` may find more.".to_owned());
    }
    if advice.budget.is_none() {
        notes.push("Capacities were left as they are. `--budget` has storage divided among the tiers.".to_owned());
    } else if advice.budget_used < 0.99 {
        let used = figure(advice.budget_used, Unit::Share);
        notes.push(format!("Your caches take {used} of the budget, so part of any gain comes from more storage."));
    }
    notes.iter().map(|note| paragraph(note)).collect()
}
