//! Read-copy-update, with epochs.
//!
//! ```text
//! reader                       reclaimer
//! load the epoch               unlink the blocks
//! store it as the pin          stamp = epoch; epoch += 1
//! light barrier                heavy barrier
//! load links                   load every pin, as often as it takes
//! ```
//!
//! A reader seen unpinned after the heavy barrier has left, or will find the blocks unlinked. One
//! whose pin is past the stamp read the epoch after the unlinks. Only the others hold the batch up,
//! so a batch needs one barrier and one grace period.

use std::hint::cold_path;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::drain::{self, Patience};
use super::inbox::Retired;
use super::local::Local;
use super::registry::Registry;
use super::scheme::{KEY, Key, Reader, Sealed};
use super::sync::{per_process, per_thread};
use super::twin::{self, Flaw};
use super::{DrainError, Scheme, garbage};
use crate::primitive::atomic::AtomicU64;
use crate::primitive::atomic::Ordering::{Acquire, Relaxed, Release};

/// Read-copy-update: a [`Guard`](super::Guard) protects every block that its thread can reach.
///
/// Following a link is a plain load. Garbage stays bounded while every guard is dropped or refreshed
/// soon, but one stalled reader holds up all that is retired meanwhile.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Rcu;

per_process!(static REGISTRY: Registry<Rcu> = Registry::new());
per_process!(static EPOCH: CachePadded<AtomicU64> = CachePadded::new(AtomicU64::new(UNPINNED + 1)));
per_thread!(static LOCAL: Local<Rcu> = Local::new());

/// Below every epoch. Epochs have 64 bits and never wrap.
const UNPINNED: u64 = 0;

impl Rcu {
    /// Waits until every guard that was alive at the call has been dropped or refreshed.
    ///
    /// What those readers did then happens before the return. It runs no destructor.
    ///
    /// # Errors
    ///
    /// It refuses under a guard of this thread or inside a block's destructor. See [`DrainError`].
    pub fn synchronize() -> Result<(), DrainError> {
        drain::check_may_wait::<Self>()?;
        let stamp = Self::stamp(KEY);
        twin::heavy_barrier().map_err(|_| DrainError::BarrierFailed)?;
        let mut patience = Patience::new(Duration::MAX);
        for record in REGISTRY.records() {
            while record.reader.holds_up(stamp) {
                patience.wait()?;
            }
        }
        Ok(())
    }
}

impl Scheme for Rcu {}

impl Sealed for Rcu {
    const VALIDATES: bool = false;

    type Reader = Pin;
    type Pin = &'static Pin;
    type Hazard = ();

    fn registry() -> &'static Registry<Self> {
        &REGISTRY
    }

    #[inline]
    fn with_local<R>(f: impl FnOnce(&Local<Self>) -> R) -> R {
        LOCAL.with(f)
    }

    #[inline]
    fn pin(_: Key) -> Self::Pin {
        let pin = &Self::with_local(Local::record).reader;
        if pin.is_idle() {
            // Acquire pairs with the Release in `stamp`. A stale epoch only holds up more.
            pin.overwrite(EPOCH.load(Acquire));
            twin::light_barrier();
        } else {
            cold_path();
            let nested = pin.nested.load(Relaxed).checked_add(1);
            (pin.nested).store(nested.expect("too many guards were forgotten"), Relaxed);
        }
        pin
    }

    #[inline]
    fn unpin(_: Key, pin: &Self::Pin) -> bool {
        let nested = pin.nested.load(Relaxed);
        if nested == 0 {
            pin.overwrite(UNPINNED);
        } else {
            cold_path();
            pin.nested.store(nested - 1, Relaxed);
        }
        nested == 0
    }

    #[inline]
    fn find_slot(_: Key) {}
    #[inline]
    fn publish(_: Key, (): &(), _: usize) {}
    #[inline]
    fn clear(_: Key, (): &()) {}
    #[inline]
    fn release(_: Key, (): &()) {}

    fn stamp(_: Key) -> u64 {
        // Release pairs with the Acquire in `pin`: who reads a later epoch sees the unlinks.
        EPOCH.fetch_add(1, twin::unless(Flaw::RelaxedStamp, Release))
    }

    fn sift(_: Key, stamp: u64, sealed: &mut Vec<Retired>, ready: &mut Vec<Retired>) {
        if !REGISTRY.records().any(|it| it.reader.holds_up(stamp)) {
            garbage::transfer(sealed, ready);
        }
    }
}

/// One thread's pin. Only that thread writes it.
pub struct Pin {
    /// The epoch in which the first of the live guards was taken, or `UNPINNED`.
    epoch: AtomicU64,
    /// The live guards, less one. No other thread reads it, so loom need not know.
    nested: AtomicUsize,
}

impl Pin {
    #[inline]
    fn overwrite(&self, epoch: u64) {
        // Release pairs with the Acquire in `holds_up`: reads under the last pin come before a free.
        (self.epoch).store(epoch, twin::unless(Flaw::RelaxedLeave, Release));
    }

    fn holds_up(&self, stamp: u64) -> bool {
        // Acquire pairs with the Release in `overwrite`.
        let epoch = self.epoch.load(twin::unless(Flaw::RelaxedScan, Acquire));
        epoch != UNPINNED && epoch <= stamp
    }
}

impl Reader for Pin {
    fn new() -> Self {
        Self {
            epoch: AtomicU64::new(UNPINNED),
            nested: AtomicUsize::new(0),
        }
    }

    #[inline]
    fn is_idle(&self) -> bool {
        self.epoch.load(Relaxed) == UNPINNED
    }
}
