//! A row of frozen links.

use std::fmt;
use std::marker::PhantomData;

use super::Pointer;
use crate::primitive::atomic::AtomicUsize;

/// A protected block `B`, the frozen links followed from it, and the pointer to `E` where they end.
///
/// An `unlink` step swings a link from the first block to the end, and
/// [`Link::load_past`](super::Link::load_past) protects the end. `'a` borrows the first block's
/// protection, and `'g` its structure.
///
/// The later blocks need no protection: both uses check that a link still owns the first block, and
/// then none of them can have been retired.
#[must_use]
pub struct Run<'a, 'g, B, E = B> {
    pub(super) first: usize,
    /// The link that holds `end`. It is compared, never read.
    pub(super) last: *const AtomicUsize,
    pub(super) end: usize,
    borrows: PhantomData<(&'a (), &'g ())>,
    invariant: PhantomData<*mut (B, E)>,
}

impl<'a, 'g, B, E> Run<'a, 'g, B, E> {
    /// # Safety
    ///
    /// `first` is protected for `'a`, and frozen links lead from it through `last` to `end`, at
    /// least for as long as a link owns it.
    #[inline]
    pub(super) unsafe fn new(first: usize, last: *const AtomicUsize, end: usize) -> Self {
        Self {
            first,
            last,
            end,
            borrows: PhantomData,
            invariant: PhantomData,
        }
    }

    /// Where the run ends: the heir of an unlink.
    #[inline]
    #[must_use]
    pub const fn end(self) -> Pointer<E> {
        Pointer::new(self.end)
    }

    /// This run and then `next`, if `next` starts where this one ends.
    #[inline]
    #[must_use]
    pub fn join<F>(self, next: Run<'_, 'g, E, F>) -> Option<Run<'a, 'g, B, F>> {
        // SAFETY: while a link owns our first block, the block at our end is not reclaimed, so the
        // one that `next` protects at that address is the same block.
        (next.first == self.end).then(|| unsafe { Run::new(self.first, next.last, next.end) })
    }
}

impl<B, E> Clone for Run<'_, '_, B, E> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<B, E> Copy for Run<'_, '_, B, E> {}

impl<B, E> fmt::Debug for Run<'_, '_, B, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Run({:#x}..{:#x})", self.first, self.end)
    }
}
