//! Requests replayed from logs.
//!
//! Each file is read once. [`input`] decompresses and decodes it, a parser from [`formats`] cuts each line into
//! fields, and [`entry`] gives those their meaning. Requests go to the [`spool`] as small records, which [`replay`]
//! then fits to a scenario's tree and pace.

mod collect;
mod columns;
mod contents;
mod detect;
mod entry;
mod file;
mod formats;
mod input;
mod library;
mod lines;
mod names;
mod options;
mod packed;
mod placing;
mod reading;
mod record;
mod replay;
mod sorter;
mod source;
mod spool;
mod table;
mod text;

pub(crate) use self::contents::Trace;
pub use self::library::Traces;
pub(crate) use self::library::read;
pub(crate) use self::options::Grouping;
pub use self::reading::Reading;
pub(crate) use self::record::{Place, Record};
pub(crate) use self::replay::{Playback, Replay};
pub(crate) use self::source::Source;
pub(crate) use self::text::cells::is_formula;
