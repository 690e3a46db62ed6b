//! Memory for blocks: the global allocator, behind a bounded cache for each thread.
//!
//! Blocks are freed in bursts, too long for an allocator's own per-thread cache. A block has the
//! same layout whether or not the pool is open, so any thread may free it either way.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr::NonNull;

use super::pace::BATCH;

/// The least alignment of a block, which leaves three bits of its address for a tag.
const ALIGN: usize = 8;

/// There is one shelf for each size up to `SHELVES * ALIGN` bytes.
const SHELVES: usize = 32;
/// A shelf holds this many bytes at most, and no more than a batch.
const SHELF_BYTES: usize = 64 << 10;

/// A free block, which holds the address of the next.
type Link = Option<NonNull<u8>>;

struct Shelf {
    top: Cell<Link>,
    /// How many more blocks it takes. Always 0 in a closed pool.
    room: Cell<usize>,
}

struct Pool {
    shelves: [Shelf; SHELVES],
    is_open: Cell<bool>,
}

std::thread_local! {
    static POOL: Pool = const {
        Pool {
            shelves: [const { Shelf { top: Cell::new(None), room: Cell::new(0) } }; SHELVES],
            is_open: Cell::new(false),
        }
    };
}

/// The layout of the blocks on a shelf: the most alignment, up to 16, that their size allows.
const fn shelf_layout(shelf: usize) -> Layout {
    let size = (shelf + 1) * ALIGN;
    let align = if size.is_multiple_of(16) { 16 } else { ALIGN };
    match Layout::from_size_align(size, align) {
        Ok(layout) => layout,
        Err(_) => unreachable!(),
    }
}

/// The layout of a block of `T`, never empty, and its shelf if it has one.
const fn placement<T>() -> (Layout, Option<usize>) {
    let align = if align_of::<T>() > ALIGN {
        align_of::<T>()
    } else {
        ALIGN
    };
    let size = if size_of::<T>() == 0 {
        align
    } else {
        size_of::<T>().next_multiple_of(align)
    };
    let shelf = size / ALIGN - 1;
    if shelf < SHELVES && align <= shelf_layout(shelf).align() {
        return (shelf_layout(shelf), Some(shelf));
    }
    match Layout::from_size_align(size, align) {
        Ok(layout) => (layout, None),
        Err(_) => panic!("the block is too large"),
    }
}

/// The index of a shelf.
#[derive(Clone, Copy)]
pub(super) struct ShelfId(usize);

pub(super) const fn shelf_of<T>() -> Option<ShelfId> {
    match placement::<T>().1 {
        Some(index) => Some(ShelfId(index)),
        None => None,
    }
}

impl Shelf {
    #[inline]
    fn take(&self) -> Option<NonNull<u8>> {
        let block = self.top.get()?;
        // SAFETY: `put` wrote the link, and the shelf has owned the block since.
        self.top.set(unsafe { block.cast::<Link>().read() });
        self.room.set(self.room.get() + 1);
        Some(block)
    }

    /// Keeps the block and returns true, if there is room.
    ///
    /// # Safety
    ///
    /// The caller owns the block, which has this shelf's layout.
    #[inline]
    unsafe fn put(&self, block: NonNull<u8>) -> bool {
        let Some(room) = self.room.get().checked_sub(1) else {
            return false;
        };
        self.room.set(room);
        // SAFETY: the block is at least as large and as aligned as a pointer.
        unsafe { block.cast::<Link>().write(self.top.replace(Some(block))) };
        true
    }
}

/// Moves `value` to a new block, whose address is its own even if `T` is zero-sized.
#[inline]
#[must_use]
pub fn allocate<T>(value: T) -> NonNull<T> {
    let (layout, shelf) = const { placement::<T>() };
    let cached = shelf.and_then(|shelf| POOL.with(|pool| pool.shelves[shelf].take()));
    let block = cached.unwrap_or_else(|| {
        // SAFETY: the layout is not empty.
        NonNull::new(unsafe { alloc::alloc(layout) })
            .unwrap_or_else(|| alloc::handle_alloc_error(layout))
    });
    // SAFETY: the block is ours, and its layout fits a `T`.
    unsafe { block.cast().write(value) };
    block.cast()
}

/// Releases a block's memory, and drops nothing.
///
/// # Safety
///
/// It came from [`allocate::<T>`](allocate), and nobody uses it again.
#[inline]
pub unsafe fn deallocate<T>(block: NonNull<T>) {
    let (layout, shelf) = const { placement::<T>() };
    // SAFETY: by the contract, the block is ours and has this layout.
    unsafe {
        if !shelf.is_some_and(|shelf| POOL.with(|pool| pool.shelves[shelf].put(block.cast()))) {
            alloc::dealloc(block.as_ptr().cast(), layout);
        }
    }
}

/// As [`deallocate`] for each block. Returns how many there were.
///
/// # Safety
///
/// Each came from [`allocate`] for a type of this shelf, and nobody uses it again.
#[inline]
pub(super) unsafe fn recycle(
    ShelfId(index): ShelfId,
    mut blocks: impl Iterator<Item = NonNull<u8>>,
) -> usize {
    let mut count = 0;
    POOL.with(|pool| {
        let shelf = &pool.shelves[index];
        let (mut top, room) = (shelf.top.get(), shelf.room.get());
        for block in blocks.by_ref().take(room) {
            // SAFETY: the block is ours, and at least as large and as aligned as a pointer.
            unsafe { block.cast::<Link>().write(top.replace(block)) };
            count += 1;
        }
        shelf.top.set(top);
        shelf.room.set(room - count);
    });
    for block in blocks {
        // SAFETY: the block is ours, and has the shelf's layout.
        unsafe { alloc::dealloc(block.as_ptr(), shelf_layout(index)) };
        count += 1;
    }
    count
}

/// Lets this thread keep freed blocks. It must call [`close`] before it ends.
pub(super) fn open() {
    POOL.with(|pool| {
        if !pool.is_open.replace(true) {
            for (index, shelf) in pool.shelves.iter().enumerate() {
                (shelf.room).set(BATCH.min(SHELF_BYTES / shelf_layout(index).size()));
            }
        }
    });
}

/// Gives this thread's cached blocks back to the allocator, and keeps no more.
pub(super) fn close() {
    POOL.with(|pool| {
        if pool.is_open.replace(false) {
            for (index, shelf) in pool.shelves.iter().enumerate() {
                while let Some(block) = shelf.take() {
                    // SAFETY: the shelf owned the block, which has the shelf's layout.
                    unsafe { alloc::dealloc(block.as_ptr(), shelf_layout(index)) };
                }
                shelf.room.set(0);
            }
        }
    });
}
