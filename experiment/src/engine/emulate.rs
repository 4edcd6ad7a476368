//! A run in real processes.

use cachetree_core::Scheme;

use crate::results::Run;
use crate::{Error, Observer, Point};

/// How node processes are started.
#[derive(Clone, Debug, Default)]
pub struct Launch {}

pub(crate) fn emulate(_: &Point, _: Scheme, _: &Launch, _: &mut impl Observer) -> Result<Run, Error> {
    Err(Error::Failed("this build has no emulator; use `--engine simulate`".into()))
}
