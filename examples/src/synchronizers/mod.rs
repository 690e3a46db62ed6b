//! Locks, cells and channels, each a protocol and a little safe Rust.
