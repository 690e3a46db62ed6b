//! The system's allocator, with a count of each thread's calls.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local!(static CALLS: Cell<Calls> = const { Cell::new(Calls { allocations: 0, frees: 0 }) });

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Calls {
    pub allocations: u64,
    pub frees: u64,
}

/// The calls that this thread makes during `work`.
pub fn calls_during(work: impl FnOnce()) -> Calls {
    CALLS.take();
    work();
    CALLS.get()
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call is passed on to `System`.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let mut calls = CALLS.get();
        calls.allocations += 1;
        CALLS.set(calls);
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let mut calls = CALLS.get();
        calls.frees += 1;
        CALLS.set(calls);
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(block, layout) }
    }
}
