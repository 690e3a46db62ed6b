//! A retired block, and how it is reclaimed.

use std::panic::{self, AssertUnwindSafe};
use std::ptr::{self, NonNull};

use super::pool::{self, ShelfId};

/// What reclaiming a block of some type does.
pub struct Disposal(Method);

enum Method {
    Call(unsafe fn(NonNull<u8>)),
    /// The block has nothing to drop, so a run of them can go back to the pool in one loop.
    Recycle(ShelfId),
}

impl Disposal {
    /// Calls `reclaim`.
    #[must_use]
    pub const fn by<T>(reclaim: unsafe fn(NonNull<T>)) -> Self {
        // SAFETY: thin pointers are ABI-compatible, so the function can be called at this type.
        Self(Method::Call(unsafe {
            std::mem::transmute::<unsafe fn(NonNull<T>), unsafe fn(NonNull<u8>)>(reclaim)
        }))
    }

    /// Does as [`deallocate::<T>`](pool::deallocate).
    #[must_use]
    pub const fn of_memory<T>() -> Self {
        match pool::shelf_of::<T>() {
            Some(shelf) => Self(Method::Recycle(shelf)),
            None => Self::by(pool::deallocate::<T>),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Retired {
    block: NonNull<u8>,
    disposal: &'static Disposal,
}

// SAFETY: the caller of `retire` allows the block to be reclaimed on any thread.
unsafe impl Send for Retired {}

impl Retired {
    #[inline]
    pub(super) fn new<T>(block: NonNull<T>, disposal: &'static Disposal) -> Self {
        Self {
            block: block.cast(),
            disposal,
        }
    }

    #[inline]
    pub(super) fn address(&self) -> usize {
        self.block.addr().get()
    }
}

/// Reclaims the blocks, and returns how many of their destructors panicked.
///
/// # Safety
///
/// No reader holds any of them, and nobody will reclaim them again.
pub(super) unsafe fn reclaim_each(mut blocks: &[Retired]) -> u64 {
    let mut panicked = 0;
    // SAFETY: passed on to the caller.
    let mut go_on = || unsafe { consume(&mut blocks) };
    while let Err(payload) = panic::catch_unwind(AssertUnwindSafe(&mut go_on)) {
        if cfg!(loom) {
            // This is how loom reports a race.
            panic::resume_unwind(payload);
        }
        panicked += 1;
        // Dropping a panic's payload can panic too.
        if let Err(second) = panic::catch_unwind(AssertUnwindSafe(|| drop(payload))) {
            std::mem::forget(second);
        }
    }
    panicked
}

/// A block leaves `rest` before its destructor runs, so a panic leaves only the others.
///
/// # Safety
///
/// As [`reclaim_each`].
unsafe fn consume(rest: &mut &[Retired]) {
    while let [first, others @ ..] = *rest {
        match first.disposal.0 {
            Method::Call(reclaim) => {
                *rest = others;
                // SAFETY: this is the one call that the caller of `retire` allowed.
                unsafe { reclaim(first.block) };
            }
            Method::Recycle(shelf) => {
                let run = rest
                    .iter()
                    .take_while(|it| ptr::eq(it.disposal, first.disposal));
                // SAFETY: the caller of `retire` gave up each block, which is of this shelf's size.
                *rest = &rest[unsafe { pool::recycle(shelf, run.map(|it| it.block)) }..];
            }
        }
    }
}
