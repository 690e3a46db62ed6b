//! The Rust for a plan.
