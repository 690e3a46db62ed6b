//! The orderings and barriers that loom's broken twins weaken. Outside loom, no flaw can be present.

use crate::barrier;
use crate::primitive::atomic::Ordering;

/// One weakening of a handshake.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// A reader runs no barrier after publishing a hazard or a pin.
    NoLightBarrier,
    /// A reclaimer runs no barrier before looking at the readers.
    NoHeavyBarrier,
    /// A reader overwrites its hazard or pin with a relaxed store.
    RelaxedLeave,
    /// A reclaimer reads hazards and pins with relaxed loads.
    RelaxedScan,
    /// The epoch advances with a relaxed addition.
    RelaxedStamp,
    /// A retired block is shown to drains with a relaxed store.
    RelaxedRetire,
}

// Loom runs all the threads of a model on one real thread.
#[cfg(loom)]
std::thread_local!(static PRESENT: std::cell::Cell<Option<Flaw>> = const { std::cell::Cell::new(None) });

/// Gives this flaw, or none, to the models that this thread runs from now on.
#[cfg(loom)]
pub fn with_flaw(flaw: Option<Flaw>) {
    PRESENT.set(flaw);
}

#[inline(always)]
fn present(_flaw: Flaw) -> bool {
    cfg_select! {
        loom => { PRESENT.get() == Some(_flaw) }
        _ => { false }
    }
}

/// `ordering`, unless the flaw is present.
#[inline(always)]
pub(super) fn unless(flaw: Flaw, ordering: Ordering) -> Ordering {
    if present(flaw) {
        Ordering::Relaxed
    } else {
        ordering
    }
}

/// The reader's side. Pairs with [`heavy_barrier`].
#[inline(always)]
pub(super) fn light_barrier() {
    if !present(Flaw::NoLightBarrier) {
        barrier::light();
    }
}

/// The reclaimer's side. Pairs with [`light_barrier`].
pub(super) fn heavy_barrier() -> Result<(), barrier::Failed> {
    if present(Flaw::NoHeavyBarrier) {
        return Ok(());
    }
    barrier::heavy()
}
