//! The checker's findings as diagnostics.

pub mod errors;
mod overflow;
mod trace;
pub mod unused;
pub mod waiting;
