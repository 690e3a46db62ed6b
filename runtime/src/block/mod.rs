//! The tokens of lock-free structures.
//!
//! A `structure` declaration generates the block and link types that these are generic over, with a
//! method for each field, link and step. A token dereferences to the methods that it may call.
//!
//! | token | the block is | it allows |
//! |---|---|---|
//! | [`Owned`] | not yet published | every field, mutably |
//! | [`Protected`] | published, and cannot be reclaimed | the fields shared with readers, and its [`Link`]s |
//! | [`Run`] | protected, and the first of a row of frozen links | unlinking the row, or loading past it |
//! | [`Managed`] | detached by the holder | taking its fields; dropping it retires the block |
//!
//! Every published block that is not yet retired has one owner: a root, a link or a `Managed`. The
//! atomic step that detaches a block returns its `Managed`, so no block is retired early or twice.

mod cell;
mod chain;
mod dispose;
mod kinds;
mod link;
mod managed;
mod owned;
mod protected;
mod root;
mod run;
mod snapshot;
mod steps;

pub use kinds::{Block, LinkType};
pub use link::{Link, Seen, Stale};
pub use managed::Managed;
pub use owned::Owned;
pub use protected::Protected;
pub use run::Run;
pub use snapshot::{Pointer, Snapshot};
pub use steps::Replacement;

/// What generated code calls. Not part of the public API.
#[doc(hidden)]
pub mod private {
    pub use ::core;

    pub use super::cell::{Fields, Words};
    pub use super::chain::{Chain, Cursor, advance, append, append_at, promote, unlink_first};
    pub use super::kinds::{LinkInfo, Tags};
    pub use super::link::{load, load_nonnull, load_root, run, run_fixed};
    pub use super::protected::access as protected;
    pub use super::root::Root;
    pub use super::steps::{NonNull, insert, protecting, replace, replace_by_word, tag, unlink};
    pub use super::{managed::access as managed, owned::access as owned};
}
