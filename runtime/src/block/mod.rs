//! The tokens of lock-free structures.
