//! The smr compiler: text, to model, to proof, to plan, to Rust.

#![forbid(unsafe_code)]

#[doc(hidden)]
pub mod check;
#[doc(hidden)]
pub mod diagnostics;
#[doc(hidden)]
pub mod emit;
#[doc(hidden)]
pub mod limits;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod plan;
#[doc(hidden)]
pub mod structure;
#[doc(hidden)]
pub mod syntax;
#[doc(hidden)]
pub mod target;
