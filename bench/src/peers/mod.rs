//! The contenders that smr is measured against.
//!
//! The structures follow the safe examples step for step, with the same back-off. They leak what
//! they hold when dropped, since each lives as long as its process.

pub mod cells;
pub mod hash_map;
pub mod list;
pub mod locks;
pub mod queue;
pub mod reclaimer;
pub mod stack;
pub mod traced_list;
pub mod unprotected;
