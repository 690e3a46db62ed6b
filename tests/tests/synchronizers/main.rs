//! Generated synchronizers: their plans, their API, the catalogue, and the faults of other crates.

#![cfg(not(loom))]

mod api;
mod catalogue;
mod faults;
mod order;
mod plans;
mod random_plans;
mod readme;
mod simulation;

use std::time::Duration;

/// Long enough that only a lost wake-up reaches it.
const PATIENCE: Duration = Duration::from_secs(60);

/// Long enough for a waiting thread to have gone to sleep. No test fails if it has not.
const NAP: Duration = Duration::from_millis(5);
