//! Why a command did not succeed, and its exit code.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use cachetree_scenario::{Document, Explained, Invalid, printable};

#[derive(Debug)]
pub(crate) enum Failure {
    /// The command has said all there is to say, and ends with this code.
    Exit(u8),
    BadInput(Explained),
    Incomplete(String),
    Interrupted,
}

impl Failure {
    pub(crate) fn incomplete(cause: impl Display) -> Self {
        Self::Incomplete(cause.to_string())
    }

    /// An error of an experiment on `document`.
    pub(crate) fn of(error: cachetree_experiment::Error, document: &Document) -> Self {
        use cachetree_experiment::Error;
        match error {
            Error::Invalid(invalid) => document.explain(invalid).into(),
            Error::Declined(declined) => {
                Invalid::new(declined.reason).hint("`--engine simulate` runs any scenario").into()
            }
            Error::Failed(cause) => Self::incomplete(cause),
            Error::Stopped => Self::Interrupted,
        }
    }

    pub(crate) fn report(self) -> ExitCode {
        let (code, message) = match self {
            Self::Exit(code) => return code.into(),
            Self::BadInput(explained) => (2, format!("error: {explained}")),
            Self::Incomplete(cause) => (3, format!("error: {}", printable(&cause))),
            Self::Interrupted => (130, "interrupted".to_owned()),
        };
        // The exit code tells of the failure even if this cannot.
        let _ = writeln!(io::stderr(), "{message}");
        code.into()
    }
}

impl From<Explained> for Failure {
    fn from(explained: Explained) -> Self {
        Self::BadInput(explained)
    }
}

impl From<Invalid> for Failure {
    fn from(invalid: Invalid) -> Self {
        Self::BadInput(invalid.into())
    }
}
