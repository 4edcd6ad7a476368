//! Standard output and error, without the panics of `println!`.

use std::fmt::Display;
use std::io::{self, Write};

use crate::failure::Failure;

/// Writes a result to stdout.
pub(crate) fn print(text: impl Display) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    write!(stdout, "{text}").and_then(|()| stdout.flush()).map_err(unwritable)
}

pub(crate) fn unwritable(error: io::Error) -> Failure {
    Failure::incomplete(format!("cannot write to standard output: {error}"))
}

/// Writes a line of progress or warning to stderr.
pub(crate) fn note(text: impl Display) {
    // There is nowhere left to say that this failed.
    let _ = writeln!(io::stderr(), "{text}");
}
