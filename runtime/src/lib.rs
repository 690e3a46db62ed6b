//! New locks and lock-free structures with no `unsafe`, proved at build time.

#![cfg_attr(not(feature = "std"), no_std)]

#[cfg(feature = "std")]
pub mod barrier;
#[cfg(feature = "std")]
pub mod block;
mod park;
mod primitive;
mod protocol;
#[cfg(feature = "std")]
pub mod reclaim;

#[cfg(feature = "std")]
#[allow(unused_imports)]
pub use reclaim::prelude::*;

/// What generated code calls. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "std")]
    pub use crate::block::private as block;
}
