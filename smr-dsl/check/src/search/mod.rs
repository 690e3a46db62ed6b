//! Ways to reach a snapshot.

pub mod backward;
mod distances;
pub mod forward;
mod run;

pub use run::{LONGEST_TRACE, Run};
