//! Results as tables, JSON, CSV and HTML.
//!
//! This crate is internal to `cachetree`: its API may change in any release.

pub mod html;

pub mod csv;
pub mod junit;
pub mod table;
