//! New locks and lock-free structures with no `unsafe`, proved at build time.
//!
//! Declare a protocol, and [`smr_protocol`] proves that its shares never sum past 1, for any number
//! of threads, before it generates the types.
//!
//! ```
//! #![forbid(unsafe_code)]
//!
//! #[smr_runtime::smr_protocol(
//!     protocol Mutex {
//!         roles  { Thread: many, Guard }
//!         states { Unlocked, Locked }
//!         init Unlocked;
//!         trans {
//!             Thread.lock:  Unlocked -> Locked as Guard;
//!             Guard.unlock: Locked -> Unlocked as Thread by set on drop;
//!         }
//!         share { sync in Unlocked = 1; Guard = 1; }
//!     }
//! )]
//! mod mutex {}
//!
//! static HITS: mutex::Mutex<u64> = mutex::Mutex::new(0);
//!
//! *HITS.lock() += 1;
//! assert_eq!(*HITS.lock(), 1);
//! ```
//!
//! A `structure` declaration gives the node types of a lock-free structure instead, built from the
//! tokens in `block` and reclaimed by either scheme in `reclaim`.
//!
//! Without the default `std` feature only protocols remain, and they wait by spinning.

#![cfg_attr(not(feature = "std"), no_std)]

#[cfg(feature = "std")]
pub mod barrier;
#[cfg(feature = "std")]
pub mod block;
#[cfg(feature = "std")]
pub mod order;
mod park;
mod primitive;
mod protocol;
#[cfg(feature = "std")]
pub mod reclaim;
#[cfg(feature = "std")]
pub mod split;

pub use protocol::View;
#[cfg(feature = "std")]
pub use reclaim::{Hp, Rcu, Scheme};
#[cfg(all(feature = "std", not(loom)))]
pub use smr_macros::smr_protocol;
#[cfg(loom)]
pub use smr_macros::smr_protocol_loom as smr_protocol;
#[cfg(all(not(feature = "std"), not(loom)))]
pub use smr_macros::smr_protocol_no_std as smr_protocol;

/// What generated code calls. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use core::default::Default;
    pub use core::iter::Iterator;
    pub use core::marker::{PhantomData, Send, Sync};
    pub use core::mem::ManuallyDrop;
    pub use core::ops::{Deref, DerefMut, Drop};
    pub use core::option::Option;
    pub use core::prelude::v1 as prelude;
    pub use core::primitive::{bool, i64, i128, u8, u16, u32, u64, usize};
    pub use core::result::Result;
    pub use core::sync::atomic::Ordering;
    pub use core::time::Duration;
    pub use core::{array, assert, fmt, matches, ptr};
    #[cfg(feature = "std")]
    pub use std::sync::Arc;

    pub use crate::protocol::*;
    #[cfg(feature = "std")]
    pub use crate::{block::private as block, order};
}
