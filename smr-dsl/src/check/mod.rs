//! The proof that a protocol's shares never pass 1, or the interleaving that breaks it.

mod proof;

pub use proof::Proof;
