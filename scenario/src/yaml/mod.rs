//! YAML as a tree whose values keep their text and position.
//!
//! Scalars stay text until a typed field asks for them, so a node may be named `NO` or `007`.

mod de;
mod edit;
mod emit;
mod load;
mod node;

pub(crate) use de::{NAME_THE_LOG, raise};
pub(crate) use edit::{Path, split_assignment};
pub use emit::quote;
pub(crate) use load::load;
pub(crate) use node::{Entry, Node, Value};
