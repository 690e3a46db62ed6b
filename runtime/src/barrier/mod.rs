//! The asymmetric barrier.
