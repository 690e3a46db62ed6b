//! Synchronizers and lock-free structures, as a user would write them.

pub mod erase_blocks;
pub mod structures;
pub mod synchronizers;
