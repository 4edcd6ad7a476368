//! All that one cache decides: what it serves, what it keeps, and what it evicts.
//!
//! This crate is internal to `cachetree`: its API may change in any release.
//!
//! A [`Cache`] answers questions and reports [`Change`]s. It does no I/O, reads no clock, and knows nothing of links
//! or messages. A request goes through it like this:
//!
//! 1. [`Cache::look_up`] says whether it is a hit. A hit ends with [`Cache::serve`].
//! 2. On a miss, [`Cache::start_fill`] gives a [`Fill`], which the caller holds while it fetches the document.
//! 3. [`Cache::on_head`] decides whether the response will be kept.
//! 4. [`Cache::complete`] stores it, or [`Cache::abandon`] ends the fill without a copy.
//!
//! A simulation for hit ratios takes the same steps in a shorter form, from [`Cache::look_up_plainly`] on, or for many
//! requests at once in [`Cache::take_batch`].

mod batch;
mod cache;
mod cause;
pub mod chance;
mod change;
mod eviction;
mod fill;
mod freshness;
mod head;
mod history;
pub mod hooks;
pub mod http;
mod keys;
mod lineage;
mod obstacle;
mod placement;
mod query;
mod recent;
mod roll;
mod scout;
mod settings;
mod shelves;
mod slice;
mod spent;
mod store;
mod stored;
pub mod table;
mod time;
mod uses;
mod variants;

pub use batch::{BareQuery, Taken};
pub use cache::{Cache, Lookup, PlainFill, PlainLookup, PlainQuery};
pub use cause::Cause;
pub use change::Change;
pub use eviction::{BELADY, Future, check_eviction, eviction_policies};
pub use fill::{Abandoned, Fill, FillId, Miss};
pub use freshness::{Offer, Sharing};
pub use head::{Head, HeadDetails, Keepers, Outcome, part_within};
pub use history::History;
pub use keys::{DocumentKey, StoreSlot, Target, Ticket, VariantKey};
pub use lineage::Lineage;
pub use obstacle::Obstacle;
pub use placement::{PathCache, Placement, best_keepers, path_cost, placement_rules};
pub use query::{Held, Mode, Notes, Query, QueryDetails, Resume};
pub use settings::Settings;
pub use slice::{Slice, SliceOf};
pub use spent::Spent;
pub use store::{COPIES_AHEAD, ENTRIES_AHEAD, Holdings};
pub use stored::{Content, Edition, Stored};
pub use time::Time;
