//! The crate's tests, as one program, so that they link once.

mod any_scenario;
mod che;
mod hou;
mod predict;
mod replay;
mod rodriguez;
mod support;
