//! Michael and Scott's queue.
//!
//! ```
//! use smr_examples::structures::michael_scott::Queue;
//!
//! let queue = Queue::<_, smr_runtime::Hp>::new();
//! queue.push("first");
//! queue.push("second");
//! assert_eq!(queue.pop(), Some("first"));
//! ```

#![forbid(unsafe_code)]

use smr_runtime::{Scheme, smr_protocol};

use super::backoff::Backoff;

#[smr_protocol(
    structure Queue<T> {
        root head: Node { trans { pop by unlink; } }
        cursor tail: Node moves before unlink;

        block Node {
            value: T;
            link next: Node {
                states { Last, Linked }
                init Last;
                trans { append: Last -> Linked by insert; }
            }
            share value { Promoter = 1; }
        }
    }
)]
mod blocks {}

/// A first-in, first-out queue. Its first block is a dummy, whose value has been taken.
pub struct Queue<T: Send + 'static, S: Scheme>(blocks::Queue<T, S>);

impl<T: Send, S: Scheme> Queue<T, S> {
    /// An empty queue.
    pub fn new() -> Self {
        Self(blocks::Queue::new())
    }

    /// Puts `value` at the back.
    #[inline]
    pub fn push(&self, value: T) {
        let (mut node, mut backoff) = (blocks::Node::new(value), Backoff::default());
        let (tail, guard) = (self.0.tail(), S::guard());
        loop {
            let last = tail.load(&guard);
            let outcome = last.next().append(node);
            // Whoever appended, the tail now lags.
            tail.advance(&last);
            match outcome {
                Ok(()) => return,
                Err(back) => node = back,
            }
            backoff.pause();
        }
    }

    /// Takes the value at the front.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let (head, guard) = (self.0.head(), S::guard());
        let mut backoff = Backoff::default();
        loop {
            let dummy = head.load(&guard);
            if let Ok((_dummy, value)) = head.pop(dummy.next().run()?, &guard) {
                return Some(value);
            }
            backoff.pause();
        }
    }

    /// Whether it holds no value.
    pub fn is_empty(&self) -> bool {
        self.0.head().load(&S::guard()).next().peek().is_null()
    }
}

impl<T: Send, S: Scheme> Default for Queue<T, S> {
    fn default() -> Self {
        Self::new()
    }
}
