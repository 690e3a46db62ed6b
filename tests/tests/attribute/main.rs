//! `#[smr_protocol]` in the places where macros are known to break. Its errors are in `ui/macro`,
//! and what needs a Cargo project of its own is in `.ci/packaging`.

#![cfg(not(loom))]
#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, clippy::pedantic)]

mod arguments;
mod hygiene;
pub mod lints;
