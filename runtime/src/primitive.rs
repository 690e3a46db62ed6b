//! The atomics of `core`, or loom's under `--cfg loom`, so that the shipped code is what is checked.

#[cfg(all(feature = "std", not(loom)))]
pub(crate) use core::hint::spin_loop;
#[cfg(not(loom))]
pub(crate) use core::sync::atomic;
#[cfg(loom)]
pub(crate) use loom::{hint::spin_loop, sync::atomic};
