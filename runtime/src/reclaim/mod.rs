//! Hazard pointers and RCU.
