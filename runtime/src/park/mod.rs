//! Waiting for a step of a synchronizer to be enabled. The word stores nothing about its waiters.
//!
//! Each implementation offers the same two functions.
//!
//! `wait(address, load, enabled, attempt, deadline)` is the cold path after a failed attempt. It
//! returns true once `attempt` has, and false if the deadline passes first.
//!
//! - `load` reads the word, Relaxed. Under loom it must read the newest value, as a
//!   compare-exchange does.
//! - `enabled` tells whether `attempt` would succeed on a value of the word.
//! - `attempt` takes the step, and may call `notify`.
//! - None of them may panic or wait. Another thread may run them while the caller sleeps, which is
//!   how a step is handed over to a waiter.
//!
//! `notify(address, word)` must follow every write, of any ordering, that takes some step from
//! failing to enabled. `word` is the value written; the word itself may be gone already.

cfg_select! {
    not(feature = "std") => {
        mod bare;
        use bare as system;
    }
    loom => {
        mod model;
        use model as system;
    }
    _ => {
        mod spin;
        mod table;
        use table as system;
    }
}

// Users' loom models get `model`. The real queues are model-checked by this crate's own tests.
#[cfg(all(feature = "std", any(not(loom), test)))]
mod bucket;
#[cfg(feature = "std")]
mod deadline;
#[cfg(all(feature = "std", any(not(loom), test)))]
mod queue;
#[cfg(all(feature = "std", any(not(loom), test)))]
mod signal;

#[cfg(all(feature = "std", test, loom))]
mod loom_tests;
#[cfg(all(feature = "std", test, not(loom)))]
mod tests;

#[cfg(not(feature = "std"))]
pub(crate) use bare::Deadline;
#[cfg(feature = "std")]
pub(crate) use deadline::Deadline;
pub(crate) use system::{notify, wait};
#[cfg(all(feature = "std", target_os = "linux", not(loom), not(miri)))]
pub(crate) use table::require_fences;
