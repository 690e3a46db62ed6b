//! Chase and Lev's growable work-stealing deque, with the orderings of Lê, Pop, Cohen and Zappa Nardelli.
//!
//! A thief reads a slot before it knows that it has won it, which no share can allow. So a slot is
//! an atomic pointer to a boxed value, and only taking that box is `unsafe`. The buffer is a block
//! like any other.
//!
//! ```
//! let mut worker = smr_examples::structures::chase_lev::Worker::<_, smr_runtime::Hp>::new();
//! (0..100).for_each(|task| worker.push(task));
//! assert_eq!([worker.stealer().steal(), worker.pop()], [Some(0), Some(99)]);
//! ```

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicIsize, AtomicPtr, fence};

use smr_runtime::{Scheme, smr_protocol};

use blocks::Buffer;

#[smr_protocol(
    structure Buffers<T> {
        root current: Buffer nonnull { trans { grow by replace; } }

        block Buffer {
            slots: super::Slots<T>;
            share slots { Protected = read; }
        }
    }
)]
mod blocks {}

const FIRST_CAPACITY: isize = 8;

/// A ring whose length is a power of two. It owns no value: the deque's indices say which are live.
struct Slots<T>(Box<[AtomicPtr<T>]>);

impl<T> Slots<T> {
    fn new(capacity: isize) -> Self {
        Self((0..capacity).map(|_| AtomicPtr::default()).collect())
    }

    fn capacity(&self) -> isize {
        self.0.len().cast_signed()
    }

    fn at(&self, index: isize) -> &AtomicPtr<T> {
        &self.0[(index & (self.capacity() - 1)).cast_unsigned()]
    }
}

/// The live values are those from `top` up to `bottom`.
struct Deque<T: Send + 'static, S: Scheme> {
    top: AtomicIsize,
    bottom: AtomicIsize,
    buffers: blocks::Buffers<T, S>,
}

/// The end of the deque that one thread pushes and pops.
pub struct Worker<T: Send + 'static, S: Scheme>(Arc<Deque<T, S>>);

/// The end of the deque that any thread steals from.
pub struct Stealer<T: Send + 'static, S: Scheme>(Arc<Deque<T, S>>);

impl<T: Send, S: Scheme> Worker<T, S> {
    /// An empty deque.
    pub fn new() -> Self {
        Self(Arc::new(Deque {
            top: AtomicIsize::new(0),
            bottom: AtomicIsize::new(0),
            buffers: blocks::Buffers::new(Buffer::new(Slots::new(FIRST_CAPACITY))),
        }))
    }

    /// A handle for a thief.
    pub fn stealer(&self) -> Stealer<T, S> {
        Stealer(Arc::clone(&self.0))
    }

    /// Adds `value` as the newest.
    pub fn push(&mut self, value: T) {
        let (current, guard) = (self.0.buffers.current(), S::guard());
        // Acquire pairs with a thief's claim, so that it has read its slot before this reuses it.
        let (top, bottom) = (self.0.top.load(Acquire), self.0.bottom.load(Relaxed));
        let mut buffer = current.load(&guard);
        if bottom.wrapping_sub(top) >= buffer.slots().capacity() {
            let larger = Slots::new(2 * buffer.slots().capacity());
            for index in (0..bottom.wrapping_sub(top)).map(|offset| top.wrapping_add(offset)) {
                (larger.at(index)).store(buffer.slots().at(index).load(Relaxed), Relaxed);
            }
            let grown = current.grow_protected(&buffer, Buffer::new(larger), &guard);
            (buffer, _) = grown.expect("only the worker replaces the buffer");
        }
        // Both pair with the loads in `steal`, and publish the value.
        (buffer.slots().at(bottom)).store(Box::into_raw(Box::new(value)), Release);
        self.0.bottom.store(bottom.wrapping_add(1), Release);
    }

    /// Takes the newest value.
    pub fn pop(&mut self) -> Option<T> {
        let (deque, guard) = (&*self.0, S::guard());
        let buffer = deque.buffers.current().load(&guard);
        let newest = deque.bottom.load(Relaxed).wrapping_sub(1);
        // Every store to `bottom` releases the pushes before it to the load in `steal`.
        deque.bottom.store(newest, Release);
        // Pairs with the fence in `steal`: a thief sees the lower bottom, or this sees its top.
        fence(SeqCst);
        let top = deque.top.load(Relaxed);
        let others = newest.wrapping_sub(top);
        let won = others > 0 || others == 0 && deque.claim(top);
        if others <= 0 {
            deque.bottom.store(newest.wrapping_add(1), Release);
        }
        // SAFETY: the slot holds a box from `push`. No thief can reach it, or this won it from them.
        won.then(|| *unsafe { Box::from_raw(buffer.slots().at(newest).load(Relaxed)) })
    }
}

impl<T: Send, S: Scheme> Stealer<T, S> {
    /// Takes the oldest value.
    pub fn steal(&self) -> Option<T> {
        self.0.steal()
    }
}

impl<T: Send, S: Scheme> Deque<T, S> {
    /// Wins the value at `top`, unless another thread has.
    fn claim(&self, top: isize) -> bool {
        // SeqCst orders it with the fences in `pop` and `steal`.
        let next = top.wrapping_add(1);
        self.top
            .compare_exchange(top, next, SeqCst, Relaxed)
            .is_ok()
    }

    fn steal(&self) -> Option<T> {
        let guard = S::guard();
        loop {
            // Acquire pairs with the last claim, and the fence with the one in `pop`.
            let top = self.top.load(Acquire);
            fence(SeqCst);
            if self.bottom.load(Acquire).wrapping_sub(top) <= 0 {
                return None;
            }
            let buffer = self.buffers.current().load(&guard);
            let value = buffer.slots().at(top).load(Acquire);
            if self.claim(top) {
                // SAFETY: `top` has not moved since the slot was read, so the slot held the box
                // that `push` made for that index, and the claim gives it to this thread alone.
                return Some(*unsafe { Box::from_raw(value) });
            }
        }
    }
}

impl<T: Send, S: Scheme> Drop for Deque<T, S> {
    fn drop(&mut self) {
        drop(std::iter::from_fn(|| self.steal()).collect::<Vec<_>>());
    }
}

impl<T: Send, S: Scheme> Clone for Stealer<T, S> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T: Send, S: Scheme> Default for Worker<T, S> {
    fn default() -> Self {
        Self::new()
    }
}
