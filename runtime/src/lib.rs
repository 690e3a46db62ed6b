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
