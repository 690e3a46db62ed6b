//! What the two schemes have in common.

use std::fmt::Debug;
use std::time::Duration;

use super::local::Local;
use super::registry::Registry;
use super::retired::Retired;
use super::{DrainError, Guard, Stats, collect, drain};

/// A way to know when a retired block can be freed: [`Hp`](super::Hp) or [`Rcu`](super::Rcu).
///
/// Each scheme has one domain for the whole process, so these functions cover every structure that
/// uses it. The trait is sealed.
pub trait Scheme: Sealed + Copy + Default + Debug + Send + Sync {
    /// Starts an operation. The same as [`Guard::new`].
    #[inline]
    #[must_use]
    fn guard() -> Guard<Self> {
        Guard::new()
    }

    /// Reclaims the blocks that this thread retired and no reader can hold, without waiting.
    ///
    /// It costs a heavy barrier. Call it after retiring a block that owns much memory, or before
    /// the thread goes idle. Inside a block's destructor it does nothing.
    fn flush() {
        collect::flush::<Self>();
    }

    /// Reclaims every block retired before this call, by any thread: busy, idle or exited.
    ///
    /// On `Ok` their destructors have finished, and so have those of the blocks that they retired
    /// to this scheme in turn. Under `Rcu` it waits for the guards that hold them up. Under `Hp` it
    /// waits for no reader, and leaves exactly the blocks that a hazard pointer names.
    ///
    /// # Errors
    ///
    /// It refuses, rather than wait for itself, under an `Rcu` guard of this thread (`Rcu` only) or
    /// inside a block's destructor. See [`DrainError`].
    fn drain() -> Result<(), DrainError> {
        drain::drain::<Self>(Duration::MAX)
    }

    /// As [`drain`](Self::drain), but gives up waiting for other threads after `timeout`.
    ///
    /// # Errors
    ///
    /// Those of `drain`, and [`DrainError::TimedOut`]. What is left is reclaimed later as usual.
    fn drain_timeout(timeout: Duration) -> Result<(), DrainError> {
        drain::drain::<Self>(timeout)
    }

    /// Counts the blocks retired and reclaimed so far. It takes no lock.
    #[must_use]
    fn stats() -> Stats {
        Self::registry().stats()
    }
}

/// The parts of a scheme that differ.
///
/// A bound on [`Scheme`] lets any crate call these, so those that could do harm take a [`Key`].
pub trait Sealed: Sized + 'static {
    /// Whether blocks are protected one by one, so that a reader must validate each.
    const VALIDATES: bool;

    /// What a thread shows to those who reclaim.
    type Reader: Reader;
    /// What a guard holds.
    type Pin;
    /// What a slot holds.
    type Hazard;

    fn registry() -> &'static Registry<Self>;
    fn with_local<R>(f: impl FnOnce(&Local<Self>) -> R) -> R;

    fn pin(_: Key) -> Self::Pin;
    /// Ends a guard, and finishes what a retire under it could not. It never unwinds.
    fn unpin(_: Key, pin: &Self::Pin);

    /// Finds a slot that nobody holds. The caller takes it by publishing or clearing, at once.
    fn find_slot(_: Key) -> Self::Hazard;
    fn publish(_: Key, hazard: &Self::Hazard, address: usize);
    #[cfg(loom)]
    fn clear(_: Key, hazard: &Self::Hazard);
    fn release(_: Key, hazard: &Self::Hazard);

    /// Moves the blocks that no reader can hold from `sealed` to `ready`.
    fn sift(_: Key, stamp: u64, sealed: &mut Vec<Retired>, ready: &mut Vec<Retired>);
}

/// The part of a thread's record that protects blocks.
pub trait Reader: Sync + 'static {
    /// Stands in for that of a thread with no record. It is never written, and looks fully in use,
    /// so that the fast paths need no check of their own for such a thread.
    #[cfg(not(loom))]
    const DETACHED: &Self;

    fn new() -> Self;

    /// Learns whether the end of its owner's guard has work to do.
    fn set_unfinished(&self, _: Key, _unfinished: bool) {}

    /// Whether its owner, who alone may ask, has no pin or slot in it.
    fn is_idle(&self) -> bool;
}

/// Only this module's parent can make one.
#[derive(Clone, Copy)]
pub struct Key(pub(super) ());

pub(super) const KEY: Key = Key(());
