//! Requests replayed from logs.
//!
//! Each file is read once, and [`input`] unpacks and decodes it. From its first lines, [`detect`] makes a [`plan`]: what
//! to take off each line, the parser from [`formats`] that cuts it into cells, and which cell is which field, as
//! [`vendors`] know or [`guess`] finds. [`file`](mod@file) follows the plan, and [`entry`] makes a request of each line.
//! Files are read in [`parallel`], and the [`intake`] enters what they yield in their order.
//!
//! Requests go to the [`spool`] as small records. Once all are there, [`sizes`] and [`starts`] settle what no single
//! line can tell, and [`replay`] fits them to a scenario's tree and pace.

mod cautions;
mod collect;
mod contents;
mod converted;
mod decompress;
mod detect;
mod doubts;
mod entry;
mod explain;
mod export_cell;
mod fields;
mod file;
mod files;
mod formats;
mod guess;
mod hints;
mod input;
mod intake;
mod late;
mod layout;
mod library;
mod lines;
mod log;
mod log_format;
mod looks;
mod mapping;
mod matches;
mod names;
mod options;
mod packed;
mod parallel;
mod parameters;
mod parcel;
mod parquet;
mod pattern;
mod placing;
mod plain_rows;
mod plan;
mod progress;
mod reading;
mod record;
mod replay;
mod sampler;
mod sieve;
mod sizes;
mod sorter;
mod source;
mod spool;
mod starts;
mod tally;
mod text;
mod treatments;
mod twins;
mod unfold;
mod unwrap;
mod vendor;
mod vendors;
mod whole;

pub use self::contents::FileSpan;
pub(crate) use self::contents::Trace;
pub(crate) use self::converted::write as write_parquet;
pub use self::explain::{Explanation, Sample};
pub(crate) use self::files::read;
pub use self::library::Traces;
pub use self::log::{Line, Log};
pub(crate) use self::options::Grouping;
pub(crate) use self::parallel::{cores, in_order};
pub use self::parameters::Parameter;
pub use self::progress::reading_progress;
pub use self::reading::Reading;
pub(crate) use self::record::{Place, Record};
pub(crate) use self::replay::{Playback, Replay};
pub(crate) use self::source::Source;
pub use self::text::cache_control::Stated;
pub use self::text::cache_status::Outcome;
pub(crate) use self::text::cells::is_formula;
pub(crate) use self::vendor::site_of;
