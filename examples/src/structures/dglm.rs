//! The queue of Doherty, Groves, Luchangco and Moir.
//!
//! It is Michael and Scott's, but a pop reads the tail only once it has won the head. The head may
//! so pass the tail for a moment, and in return every append goes through the cursor.
//!
//! ```
//! use smr_examples::structures::dglm::Queue;
//!
//! let queue = Queue::<_, smr_runtime::Rcu>::new();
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
        cursor tail: Node moves after unlink;

        block Node {
            value: T;
            share value { Promoter = 1; }
            link next: Node {
                states { Last, Linked }
                init Last;
                trans { append: Last -> Linked by insert; }
            }
        }
    }
)]
mod blocks {}

/// A first-in, first-out queue.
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
        let mut last = tail.load(&guard);
        while let Err(back) = tail.append(&last, node) {
            node = back;
            tail.advance(&last);
            backoff.pause();
            last = tail.load(&guard);
        }
        tail.advance(&last);
    }

    /// Takes the value at the front.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let (head, guard) = (self.0.head(), S::guard());
        let mut backoff = Backoff::default();
        loop {
            if let Ok((_dummy, value)) = head.pop(head.load(&guard).next().run()?, &guard) {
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
