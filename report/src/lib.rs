//! Results as tables, CSV, JUnit and HTML.
//!
//! This crate is internal to `cachetree`: its API may change in any release.

mod answer;
pub mod csv;
mod figures;
pub mod html;
pub mod junit;
mod study;
pub mod table;
mod words;
