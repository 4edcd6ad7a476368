//! No bytes from the wire panic a node.
//!
//! A debug assertion that names an impossible state may end a run, since damage makes such states and a released node
//! has no such assertions. `cargo test --release` tries what happens beyond them.

use std::cell::Cell;
use std::panic::{self, Location, catch_unwind};
use std::path::Path;
use std::sync::Once;

use rand::RngExt;

use crate::mutator::Mutator;
use crate::rig::{Courier, Rig};

/// Damages a share of the messages of one name.
struct Careless {
    mutator: Mutator,
    name: &'static str,
    share: f64,
}

impl Courier for Careless {
    fn carry(&mut self, name: &'static str, bytes: Vec<u8>) -> Vec<Vec<u8>> {
        let mutator = &mut self.mutator;
        if name != self.name || !mutator.dice.random_bool(self.share) {
            return vec![bytes];
        }
        let mut damaged = bytes.clone();
        match mutator.dice.random_range(0..12) {
            0 => damaged = (0..mutator.dice.random_range(0..60)).map(|_| mutator.dice.random()).collect(),
            1 => damaged = mutator.make_up(name),
            2 | 3 => mutator.scratch(&mut damaged),
            _ => (0..mutator.dice.random_range(1..4)).for_each(|_| damaged = mutator.change(name, &damaged)),
        }
        if mutator.dice.random_bool(0.3) { vec![damaged, bytes] } else { vec![damaged] }
    }
}

thread_local! {
    /// This thread's last panic came from a `debug_assert!`.
    static WAS_ASSERTION: Cell<bool> = const { Cell::new(false) };
}

fn is_debug_assertion(place: &Location<'_>) -> bool {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(place.file());
    let source = std::fs::read_to_string(path).unwrap_or_default();
    let line = source.lines().nth(place.line() as usize - 1).unwrap_or_default();
    line.get(place.column() as usize - 1..).is_some_and(|code| code.starts_with("debug_assert"))
}

fn watch_panics() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            WAS_ASSERTION.set(panic.location().is_some_and(is_debug_assertion));
            if !WAS_ASSERTION.get() {
                print(panic);
            }
        }));
    });
}

/// `CACHETREE_DAMAGE_SEEDS` asks for a longer search.
fn search(name: &'static str) {
    watch_panics();
    let seeds = std::env::var("CACHETREE_DAMAGE_SEEDS").map_or(500, |count| count.parse().unwrap());
    let (mut panicked, mut refusals, mut completions) = (Vec::new(), 0, 0);
    for seed in 0..seeds {
        let mut mutator = Mutator::new(!seed, 0.4);
        let share = mutator.pick(&[0.05, 0.2, 0.5]);
        match catch_unwind(move || Rig::run(seed, &mut Careless { mutator, name, share })) {
            Ok(rig) => (refusals, completions) = (refusals + rig.refusals.len() as u64, completions + rig.completions),
            Err(_) if WAS_ASSERTION.get() => {}
            Err(_) => panicked.push(seed),
        }
    }
    assert!(panicked.is_empty(), "these seeds panic: {panicked:?}");
    assert!(refusals > seeds && completions > seeds, "the damage must be felt, and must not end the runs at once");
}

#[test]
fn damaged_envelopes_panic_no_network() {
    search("Envelope");
}

#[test]
fn damaged_orders_panic_no_network() {
    search("Order");
}
