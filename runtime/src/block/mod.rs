//! The tokens of lock-free structures.

#[doc(hidden)]
pub mod private {}
