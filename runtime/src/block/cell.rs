//! A block in memory: its links and its fields, and nothing else.
//!
//! Links hold plain addresses. A block's provenance is exposed when it is allocated, and taken up
//! again only once the address is known to name a live block, so a stale value that happens to
//! match a reused address never carries the provenance of the freed one.

use std::mem::{MaybeUninit, needs_drop};
use std::ptr::{self, NonNull};

use super::Block;
use crate::primitive::atomic::AtomicUsize;
use crate::reclaim::raw::{self, Disposal};

/// The links of a block.
pub struct Words<const N: usize>([AtomicUsize; N]);

/// [`Words`] of any length.
pub trait LinkWords {
    fn from_fn(value: impl FnMut(usize) -> usize) -> Self;
    fn as_slice(&self) -> &[AtomicUsize];
    #[cfg(loom)]
    fn as_mut_slice(&mut self) -> &mut [AtomicUsize];
}

impl<const N: usize> LinkWords for Words<N> {
    #[inline]
    fn from_fn(mut value: impl FnMut(usize) -> usize) -> Self {
        Self(std::array::from_fn(|index| AtomicUsize::new(value(index))))
    }

    #[inline]
    fn as_slice(&self) -> &[AtomicUsize] {
        &self.0
    }

    #[cfg(loom)]
    fn as_mut_slice(&mut self) -> &mut [AtomicUsize] {
        &mut self.0
    }
}

/// The fields that every block is made with, grouped by who may touch them.
pub struct Fields<B: Block> {
    /// See [`Block::Shared`].
    pub shared: B::Shared,
    /// See [`Block::Kept`].
    pub kept: B::Kept,
    /// See [`Block::Taken`].
    pub taken: B::Taken,
}

/// No reference to a whole cell is ever made: different threads own different parts of it.
///
/// What a traversal reads comes first, where it is most likely to lie in one cache line.
#[repr(C)]
pub(super) struct Cell<B: Block> {
    _alignment: [B; 0],
    words: B::Words,
    shared: B::Shared,
    kept: B::Kept,
    taken: B::Taken,
    promoted: MaybeUninit<B::Promoted>,
}

/// A pointer to a cell, which says nothing of who owns it.
pub(super) struct Raw<B: Block>(pub(super) NonNull<Cell<B>>);

impl<B: Block> Clone for Raw<B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<B: Block> Copy for Raw<B> {}

macro_rules! field_pointers {
    ($($field:ident: $type:ty),*) => {$(
        #[inline]
        pub(super) fn $field(self) -> *mut $type {
            let offset = std::mem::offset_of!(Cell<B>, $field);
            self.0.as_ptr().wrapping_byte_add(offset).cast()
        }
    )*};
}

impl<B: Block> Raw<B> {
    /// Allocates a block whose links are empty.
    #[inline]
    pub(super) fn allocate(fields: Fields<B>, promoted: MaybeUninit<B::Promoted>) -> Self {
        let cell = raw::allocate(Cell {
            _alignment: [],
            words: B::Words::from_fn(|index| B::LINKS[index].tags.init),
            shared: fields.shared,
            kept: fields.kept,
            taken: fields.taken,
            promoted,
        });
        cell.expose_provenance();
        Self(cell)
    }

    /// # Safety
    ///
    /// `address` is that of a live block of this type.
    #[inline]
    pub(super) unsafe fn at(address: usize) -> Self {
        // SAFETY: no live block is at null.
        Self(unsafe { NonNull::new_unchecked(ptr::with_exposed_provenance_mut(address)) })
    }

    #[inline]
    pub(super) fn address(self) -> usize {
        self.0.addr().get()
    }

    field_pointers!(shared: B::Shared, kept: B::Kept, taken: B::Taken, promoted: B::Promoted);

    /// # Safety
    ///
    /// The block stays allocated for `'a`.
    #[inline]
    pub(super) unsafe fn words<'a>(self) -> &'a [AtomicUsize] {
        // SAFETY: the caller keeps the block, and its links are only ever shared until then.
        unsafe { &(*self.0.as_ptr()).words }.as_slice()
    }
}

/// Does as [`destroy`], for a block with no `Promoted` fields.
pub(super) const fn disposal<B: Block, const TAKEN: bool>() -> Disposal {
    let drops = needs_drop::<(B::Shared, B::Kept)>() || (TAKEN && needs_drop::<B::Taken>());
    // Loom checks the links in `destroy`.
    if drops || cfg!(loom) {
        Disposal::by(destroy::<B, TAKEN, false>)
    } else {
        Disposal::of_memory::<Cell<B>>()
    }
}

/// Drops a block's fields, less those that were moved out, and frees it, even if one of them panics.
///
/// # Safety
///
/// Nobody else can reach the block, and the flags say which fields it still has.
#[inline]
pub(super) unsafe fn destroy<B: Block, const TAKEN: bool, const PROMOTED: bool>(
    cell: NonNull<Cell<B>>,
) {
    struct Memory<T>(NonNull<T>);
    impl<T> Drop for Memory<T> {
        #[inline]
        fn drop(&mut self) {
            // SAFETY: the block is the caller's, and this is dropped after its fields.
            unsafe { raw::deallocate(self.0) }
        }
    }

    struct Field<T>(*mut T);
    impl<T> Drop for Field<T> {
        #[inline]
        fn drop(&mut self) {
            // SAFETY: one of these is made for each field that is still there.
            unsafe { self.0.drop_in_place() }
        }
    }

    // Loom then reports any access to a link that does not happen before the free.
    #[cfg(loom)]
    if !std::thread::panicking() {
        // SAFETY: the block is the caller's.
        for word in unsafe { (*cell.as_ptr()).words.as_mut_slice() } {
            word.with_mut(|_| ());
        }
    }

    let block = Raw(cell);
    let _memory = Memory(cell);
    let _promoted = PROMOTED.then(|| Field(block.promoted()));
    let _taken = TAKEN.then(|| Field(block.taken()));
    let _kept = Field(block.kept());
    let _shared = Field(block.shared());
}
