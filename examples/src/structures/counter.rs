//! A counter whose every value is a block: the smallest structure that needs reclamation.
//!
//! ```
//! let counter = smr_examples::structures::counter::Counter::<smr_runtime::Hp>::new();
//! assert_eq!([counter.increment(), counter.increment(), counter.get()], [0, 1, 2]);
//! ```

#![forbid(unsafe_code)]

use smr_runtime::{Scheme, smr_protocol};

#[smr_protocol(
    structure Counter {
        root current: Count nonnull { trans { replace; } }

        block Count {
            value: u64;
            share value { Protected = read; }
        }
    }
)]
mod blocks {}

/// A number that only grows.
pub struct Counter<S: Scheme>(blocks::Counter<S>);

impl<S: Scheme> Counter<S> {
    /// A counter at 0.
    pub fn new() -> Self {
        Self(blocks::Counter::new(blocks::Count::new(0)))
    }

    /// The count.
    pub fn get(&self) -> u64 {
        *self.0.current().load(&S::guard()).value()
    }

    /// Adds 1, and gives the count before.
    pub fn increment(&self) -> u64 {
        let mut new = blocks::Count::new(0);
        let (current, guard) = (self.0.current(), S::guard());
        loop {
            let old = current.load(&guard);
            *new.value_mut() = old.value() + 1;
            match current.replace(&old, new) {
                Ok(_retired) => return *old.value(),
                Err(back) => new = back,
            }
        }
    }
}

impl<S: Scheme> Default for Counter<S> {
    fn default() -> Self {
        Self::new()
    }
}
