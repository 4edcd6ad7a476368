//! Checks that both forms of `topology` share.

use crate::{Invalid, Located};

pub(super) fn no_degree_here(place: &str) -> Invalid {
    Invalid::new(format!("`degree` has no meaning for {place}")).hint("remove it: hops there form a plain chain")
}

pub(super) fn check_name(name: &Located<String>) -> Result<(), Invalid> {
    const LONGEST: usize = 200;
    let problem = if name.value == "origin" || name.ends_with("-peer") {
        Invalid::new(format!("the name `{name}` is reserved")).hint("results use `origin` and `*-peer`; choose another")
    } else if name.trim().is_empty() || name.len() > LONGEST || name.contains(char::is_control) {
        Invalid::new(format!("a name is 1 to {LONGEST} bytes of text on one line"))
    } else {
        return Ok(());
    };
    Err(problem.at(name.spot))
}
