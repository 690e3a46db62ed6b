//! Treiber's stack with an elimination slot, after Hendler, Shavit and Yerushalmi.
//!
//! A push that loses the race for the top offers its value for a moment, and a pop that loses the
//! race takes it. The two cancel out without touching the stack.
//!
//! ```
//! use smr_examples::structures::elimination_stack::Stack;
//!
//! let stack = Stack::<_, smr_runtime::Rcu>::new();
//! stack.push("first");
//! stack.push("second");
//! assert_eq!(stack.pop(), Some("second"));
//! ```

#![forbid(unsafe_code)]

use std::hint;

use smr_runtime::{Scheme, smr_protocol};

use blocks::{Handoff, Node, Offer};

#[smr_protocol(
    /// A value that the first thread to ask for it gets.
    protocol Handoff {
        roles  { Thread: many, Winner }
        states { Open, Claimed }
        init Open;
        trans { Thread.claim: Open -> Claimed as Winner; }
        share { sync in Open = 1; Winner = 1; }
    }

    structure Stack<T> {
        root top: Node { trans { push by insert; pop by unlink; } }
        root slot: Offer { trans { replace; } }

        block Node {
            value: T;
            link next: Node;
            share value { Managed = 1; }
        }

        block Offer {
            value: Handoff<Option<T>>;
            share value { Protected = read; }
        }
    }
)]
mod blocks {}

/// How long an offer stands.
const SPINS: usize = 32;

/// A last-in, first-out stack that sheds contention.
pub struct Stack<T: Send + 'static, S: Scheme>(blocks::Stack<T, S>);

impl<T: Send, S: Scheme> Stack<T, S> {
    /// An empty stack.
    pub fn new() -> Self {
        Self(blocks::Stack::new())
    }

    /// Puts `value` on top.
    pub fn push(&self, value: T) {
        let top = self.0.top();
        let mut left = Some(value);
        while let Some(value) = left {
            let lost = top.push(top.peek(), Node::new(value)).err();
            left = lost.and_then(|node| self.offer(Node::into_fields(node)));
        }
    }

    /// Takes the top value.
    pub fn pop(&self) -> Option<T> {
        let (top, guard) = (self.0.top(), S::guard());
        loop {
            if let Ok(node) = top.pop(top.load(&guard)?.next().run()) {
                return Some(node.take().value);
            }
            if let Some(value) = self.accept() {
                return Some(value);
            }
        }
    }

    /// Whether it holds no value.
    pub fn is_empty(&self) -> bool {
        self.0.top().peek().is_null()
    }

    /// Offers `value` to a pop, and gives it back if none takes it.
    fn offer(&self, value: T) -> Option<T> {
        let (slot, guard) = (self.0.slot(), S::guard());
        match slot.replace_protected(None, Offer::new(Handoff::new(Some(value))), &guard) {
            Ok((offer, _nothing)) => {
                (0..SPINS).for_each(|_| hint::spin_loop());
                // Only its maker withdraws an offer, so this cannot fail.
                drop(slot.replace(&offer, None));
                offer.value().try_claim()?.take()
            }
            Err(offer) => Offer::into_fields(offer).into_inner(),
        }
    }

    /// Takes the value on offer, if there is one.
    fn accept(&self) -> Option<T> {
        let guard = S::guard();
        let offer = self.0.slot().load(&guard)?;
        offer.value().try_claim()?.take()
    }
}

impl<T: Send, S: Scheme> Default for Stack<T, S> {
    fn default() -> Self {
        Self::new()
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use smr_runtime::Hp;

    use super::*;

    #[test]
    fn an_offer_is_taken_once_or_comes_back() {
        let stack = Stack::<&str, Hp>::new();
        assert_eq!(stack.offer("unwanted"), Some("unwanted"));
        assert_eq!(stack.accept(), None);

        let standing = Offer::new(Handoff::new(Some("wanted")));
        assert!(stack.0.slot().replace(None, standing).is_ok());
        assert_eq!(stack.offer("second"), Some("second"));
        assert_eq!([stack.accept(), stack.accept()], [Some("wanted"), None]);
    }
}
