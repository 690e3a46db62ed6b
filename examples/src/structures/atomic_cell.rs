//! A value that is read often and replaced seldom, as with `arc-swap` but with no reference count.
//!
//! ```
//! use smr_examples::structures::atomic_cell::AtomicCell;
//! use smr_runtime::{Rcu, Scheme};
//!
//! let name = AtomicCell::<_, Rcu>::new(String::from("old"));
//! let guard = Rcu::guard();
//! let before = name.load(&guard);
//! name.update(|name| name.replace("old", "new"));
//! assert_eq!([&*before, &*name.load(&guard)], ["old", "new"]);
//! ```

#![forbid(unsafe_code)]

use std::ops::Deref;

use smr_runtime::block::{Managed, Protected};
use smr_runtime::reclaim::Guard;
use smr_runtime::{Scheme, smr_protocol};

use super::Shared;
use blocks::Version;

#[smr_protocol(
    structure Cell<T> {
        root current: Version nonnull { trans { replace; } }

        block Version {
            value: T;
            share value { Protected = read; Managed = read; }
        }
    }
)]
mod blocks {}

/// A shared value. Readers never wait, and keep the version that they loaded.
pub struct AtomicCell<T: Shared, S: Scheme>(blocks::Cell<T, S>);

/// A version that was current when it was loaded.
pub struct Loaded<'g, T: Shared, S: Scheme>(Protected<'g, Version<T, S>>);

/// A version that was replaced. Once this is dropped, it is dropped after its last reader.
pub struct Replaced<T: Shared, S: Scheme>(Managed<Version<T, S>>);

impl<T: Shared, S: Scheme> AtomicCell<T, S> {
    /// A cell that holds `value`.
    pub fn new(value: T) -> Self {
        Self(blocks::Cell::new(Version::new(value)))
    }

    /// The current value.
    #[inline]
    pub fn load<'g>(&'g self, guard: &'g Guard<S>) -> Loaded<'g, T, S> {
        Loaded(self.0.current().load(guard))
    }

    /// Replaces the value.
    pub fn store(&self, value: T) {
        self.swap(value);
    }

    /// Replaces the value, and gives the old one.
    pub fn swap(&self, value: T) -> Replaced<T, S> {
        let current = self.0.current();
        let mut new = Version::new(value);
        loop {
            match current.replace(current.peek(), new) {
                Ok(old) => return Replaced(old),
                Err(back) => new = back,
            }
        }
    }

    /// Replaces the value by what `change` makes of it, calling it again if another thread was first.
    pub fn update(&self, mut change: impl FnMut(&T) -> T) -> Replaced<T, S> {
        let (current, guard) = (self.0.current(), S::guard());
        loop {
            let old = current.load(&guard);
            if let Ok(old) = current.replace(&old, Version::new(change(old.value()))) {
                return Replaced(old);
            }
        }
    }
}

impl<T: Shared, S: Scheme> Deref for Loaded<'_, T, S> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.value()
    }
}

impl<T: Shared, S: Scheme> Deref for Replaced<T, S> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.value()
    }
}
