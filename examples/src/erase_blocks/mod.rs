//! The erase-block manager of Schellhorn, Bodenmüller, Pfähler and Reif, with concurrent wear leveling.
//!
//! It maps logical blocks to the physical blocks of a [`flash`] device. One lock guards all headers, and
//! one each logical block. The map is divided between the two, and each operation is an atomic section.

#![forbid(unsafe_code)]

pub mod flash;
mod invariants;
mod manager;

pub use invariants::Invariants;
pub use manager::Manager;

/// The locks, and their order: the headers first, then one block.
#[smr_runtime::smr_protocol("protocols/flash_locks.smr")]
pub mod locks {}
