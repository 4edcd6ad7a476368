//! A run in which each request ends before the next begins.

use cachetree_core::{Asked, BareRequest, Observer, Time, Walker};
use cachetree_scenario::VertexId;

use crate::error::Error;

const REQUESTS_BETWEEN_STOP_CHECKS: usize = 1024;

/// `vertices` has the vertex of each site. `fill` adds the next requests to a batch, and none at the end.
pub(crate) fn run<O: Observer>(
    walker: &mut Walker,
    vertices: &[VertexId],
    fill: impl FnMut(&mut Vec<Asked>),
    observer: &mut O,
) -> Result<(), Error> {
    let mut ends = Vec::new();
    in_batches(1, fill, observer, |batch, observer| {
        walker.request_all(batch, vertices, &mut ends);
        walker.pulls().iter().for_each(|pull| observer.pulled(pull));
        batch.iter().zip(&ends).for_each(|(asked, end)| observer.ended(asked, end));
    })?;
    walker.run_until(Time::NEVER);
    Ok(())
}

/// Like [`run`], in batches of `length` or more.
pub(crate) fn run_bare<O: Observer>(
    walker: &mut Walker,
    vertices: &[VertexId],
    length: usize,
    fill: impl FnMut(&mut Vec<BareRequest>),
    observer: &mut O,
) -> Result<(), Error> {
    in_batches(length, fill, observer, |batch, observer| walker.request_bare(batch, vertices, observer))
}

/// Has `make` take all requests, in batches of at least `length` but for the last.
fn in_batches<T, O: Observer>(
    length: usize,
    mut fill: impl FnMut(&mut Vec<T>),
    observer: &mut O,
    mut make: impl FnMut(&[T], &mut O),
) -> Result<(), Error> {
    let (mut batch, mut unchecked) = (Vec::new(), 0);
    loop {
        let before = batch.len();
        fill(&mut batch);
        if batch.is_empty() {
            return Ok(());
        }
        if batch.len() < length && batch.len() > before {
            continue;
        }
        if unchecked >= REQUESTS_BETWEEN_STOP_CHECKS {
            unchecked = 0;
            if observer.wants_to_stop() {
                return Err(Error::Stopped);
            }
        }
        unchecked += batch.len();
        make(&batch, observer);
        batch.clear();
    }
}
