//! Ways to reach a snapshot.

pub mod backward;
pub mod forward;
mod run;

pub use run::Run;
