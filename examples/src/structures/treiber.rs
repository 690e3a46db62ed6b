//! Treiber's stack.
//!
//! ```
//! use smr_examples::structures::treiber::Stack;
//!
//! let stack = Stack::<_, smr_runtime::Hp>::new();
//! stack.push("first");
//! stack.push("second");
//! assert_eq!(stack.pop(), Some("second"));
//! ```

#![forbid(unsafe_code)]

use smr_runtime::{Scheme, smr_protocol};

use super::backoff::Backoff;

#[smr_protocol(
    structure Stack<T> {
        root top: Node { trans { push by insert; pop by unlink; } }

        block Node {
            value: T;
            link next: Node;
            share value { Managed = 1; }
        }
    }
)]
mod blocks {}

/// A last-in, first-out stack.
pub struct Stack<T: Send + 'static, S: Scheme>(blocks::Stack<T, S>);

impl<T: Send, S: Scheme> Stack<T, S> {
    /// An empty stack.
    pub fn new() -> Self {
        Self(blocks::Stack::new())
    }

    /// Puts `value` on top.
    #[inline]
    pub fn push(&self, value: T) {
        let top = self.0.top();
        let (mut node, mut backoff) = (blocks::Node::new(value), Backoff::default());
        while let Err(back) = top.push(top.peek(), node) {
            node = back;
            backoff.pause();
        }
    }

    /// Takes the top value.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let (top, guard) = (self.0.top(), S::guard());
        let mut backoff = Backoff::default();
        let node = loop {
            if let Ok(node) = top.pop(top.load(&guard)?.next().run()) {
                break node;
            }
            backoff.pause();
        };
        Some(node.take().value)
    }

    /// Whether it holds no value.
    pub fn is_empty(&self) -> bool {
        self.0.top().peek().is_null()
    }
}

impl<T: Send, S: Scheme> Default for Stack<T, S> {
    fn default() -> Self {
        Self::new()
    }
}
