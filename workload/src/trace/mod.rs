//! Requests replayed from logs.
//!
//! Each file is read once. [`input`] decompresses and decodes it, and [`unfold`] and [`unwrap`] lay bare the server's
//! own lines. A parser from [`formats`] cuts each line into cells, [`guess`] tells which cell is which field, and
//! [`entry`] gives those their meaning. Requests go to the [`spool`] as small records, which [`replay`] then fits to a
//! scenario's tree and pace.

mod cautions;
mod collect;
mod contents;
mod decompress;
mod detect;
mod doubts;
mod entry;
mod explain;
mod fields;
mod file;
mod formats;
mod guess;
mod input;
mod late;
mod layout;
mod library;
mod lines;
mod log_format;
mod looks;
mod mapping;
mod names;
mod options;
mod packed;
mod pattern;
mod placing;
mod reading;
mod record;
mod replay;
mod sorter;
mod source;
mod spool;
mod table;
mod tally;
mod text;
mod unfold;
mod unwrap;

pub(crate) use self::contents::Trace;
pub use self::explain::{Explanation, Sample};
pub use self::library::Traces;
pub(crate) use self::library::read;
pub(crate) use self::options::Grouping;
pub use self::reading::Reading;
pub(crate) use self::record::{Place, Record};
pub(crate) use self::replay::{Playback, Replay};
pub(crate) use self::source::Source;
pub(crate) use self::text::cells::is_formula;
