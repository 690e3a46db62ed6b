//! Hazard pointers and RCU.

#[doc(hidden)]
pub mod prelude {}
