//! Restricted double-compare single-swap, after Harris, Fraser and Pratt.
//!
//! An operation puts a descriptor in place of the word. Whoever meets it reads the control word and
//! puts the outcome back, so nobody waits.
//!
//! ```
//! use std::sync::{Arc, atomic::AtomicUsize};
//!
//! let cell = smr_examples::structures::rdcss::Rdcss::<smr_runtime::Hp>::new(10);
//! let control = Arc::new(AtomicUsize::new(1));
//! cell.rdcss(&control, 2, 10, 11);
//! assert_eq!(cell.get(), 10);
//! cell.rdcss(&control, 1, 10, 11);
//! assert_eq!(cell.get(), 11);
//! ```

#![forbid(unsafe_code)]

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicUsize, fence};

use smr_runtime::block::Protected;
use smr_runtime::{Scheme, smr_protocol};

use blocks::{CellDataState as State, Descriptor};

#[smr_protocol(
    structure Cell {
        root data: Descriptor {
            states { Value(usize), Pending }
            init Value;
            trans {
                install:  Value -> Pending by replace;
                complete: Pending -> Value by replace;
            }
        }

        block Descriptor {
            control: Arc<AtomicUsize>;
            expected: usize;
            if_equal: usize;
            otherwise: usize;
            share control, expected, if_equal, otherwise { Protected = read; }
        }
    }
)]
mod blocks {
    use super::{Arc, AtomicUsize};
}

/// A word that is swapped only while some other word, the control, has an expected value.
pub struct Rdcss<S: Scheme>(blocks::Cell<S>);

impl<S: Scheme> Rdcss<S> {
    /// The largest word. One bit tells a word from a descriptor.
    pub const MAX: usize = State::MAX_WORD;

    /// A cell that holds `word`.
    ///
    /// # Panics
    ///
    /// If it is above [`MAX`](Self::MAX).
    pub fn new(word: usize) -> Self {
        Self(blocks::Cell::new(word))
    }

    /// The word.
    pub fn get(&self) -> usize {
        // Pairs with the fence in `complete`.
        fence(SeqCst);
        loop {
            if let State::Value(word) = self.0.data().peek().state() {
                return word;
            }
            if let Some(pending) = self.0.data().load(&S::guard()) {
                self.complete(&pending);
            }
        }
    }

    /// Stores `new` if the word is `old` and `control` is `expected`. Gives the word before.
    ///
    /// Others must access `control` with `SeqCst`.
    ///
    /// # Panics
    ///
    /// If `new` is above [`MAX`](Self::MAX).
    pub fn rdcss(
        &self,
        control: &Arc<AtomicUsize>,
        expected: usize,
        old: usize,
        new: usize,
    ) -> usize {
        assert!(new <= Self::MAX, "the new word is too large");
        let mut descriptor = Descriptor::new(Arc::clone(control), expected, new, old);
        let guard = S::guard();
        loop {
            let found = self.get();
            if found != old {
                return found;
            }
            match self.0.data().install_protected(old, descriptor, &guard) {
                Ok(pending) => {
                    self.complete(&pending);
                    return old;
                }
                Err(back) => descriptor = back,
            }
        }
    }

    fn complete(&self, pending: &Protected<'_, Descriptor<S>>) {
        // Pairs with the fence in `get`: either this sees a thread's store to the control, or that
        // thread's next read of the word sees the descriptor.
        fence(SeqCst);
        let word = if pending.control().load(SeqCst) == *pending.expected() {
            pending.if_equal()
        } else {
            pending.otherwise()
        };
        // It fails only if another thread has completed it.
        drop(self.0.data().complete(pending, *word));
    }
}
