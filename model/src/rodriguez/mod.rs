//! Hierarchical, distributed and hybrid caching on a regular tree, after Rodriguez, Spanner and Biersack.
//!
//! Caches never fill up, and all copies of a document expire together. A request is then served within a pool of
//! leaves exactly if one of them has asked for the document since it last changed.
//!
//! ```
//! use cachetree_model::Cooperation;
//! use cachetree_model::rodriguez::Parameters;
//!
//! let model = Parameters::fitted().model();
//! let hierarchical = model.architecture(Cooperation::Hierarchical)?;
//! let hybrid = model.architecture(Cooperation::Hybrid(4))?;
//! assert!(hybrid.all().connection_time() < hierarchical.all().connection_time());
//! # Ok::<(), cachetree_model::Declined>(())
//! ```

mod architecture;
mod model;
mod network;
mod optimum;
mod paper;

pub use architecture::{Architecture, Outcome};
pub use cachetree_scenario::spec::Queue;
pub use model::Model;
pub use network::{Hop, Level, Network, Reading, Tier};
pub(crate) use network::{SOURCE, Server, Stage};
pub use optimum::Hybrids;
pub use paper::Parameters;
