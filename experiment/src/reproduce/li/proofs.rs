//! The paper's theorem and recurrence, tried on every short path.

use cachetree_core::{PathCache, best_keepers, path_cost};

use crate::reproduce::Claim;
use crate::reproduce::claim::{Basis, Footing, measured};

const CACHES: usize = 4;
const EVERY_PATH: Basis = Basis("every path of four caches with frequencies and costs below 4", Footing::Stated);

type Path = [PathCache; CACHES];

pub(super) fn claims() -> Vec<Claim> {
    let count = |is_counted: fn(&Path) -> bool| [paths().filter(is_counted).count() as f64];
    vec![
        measured("Theorem 1: paths whose cost is not the sum of its parts", EVERY_PATH, count(splits_wrongly))
            .equal(&[0.0])
            .fails_because("Definition 2 has the upper part count the keeper's requests again. Equation (8) does not."),
        measured("Equation (8): paths on which a better placement exists", EVERY_PATH, count(is_beaten)).equal(&[0.0]),
    ]
}

fn paths() -> impl Iterator<Item = Path> {
    (0..1u32 << (4 * CACHES)).map(|code| {
        let digit = |place: usize| f64::from(code >> (2 * place) & 3);
        let distance = |index| (CACHES - index) as f64;
        std::array::from_fn(|it| PathCache {
            frequency: digit(2 * it),
            loss: digit(2 * it + 1),
            distance: distance(it),
        })
    })
}

fn is_beaten(path: &Path) -> bool {
    let chosen = path_cost(path, best_keepers(path));
    (0..1 << CACHES).any(|keepers| path_cost(path, keepers) < chosen)
}

/// Whether equation (5) fails for some single keeper. The paper takes frequencies to fall towards the client.
fn splits_wrongly(path: &Path) -> bool {
    let fails_at = |(index, keeper): (usize, &PathCache)| {
        let below =
            path[..index].iter().map(|&cache| PathCache { distance: cache.distance - keeper.distance, ..cache });
        let parts = path_cost(&path[index + 1..], 0) + keeper.loss + path_cost(&Vec::from_iter(below), 0);
        parts != path_cost(path, 1 << index)
    };
    path.is_sorted_by(|below, above| below.frequency <= above.frequency) && path.iter().enumerate().any(fails_at)
}
