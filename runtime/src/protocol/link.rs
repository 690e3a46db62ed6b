//! What a handle is made of.
//!
//! Neither link is `Copy`, so that the user's crate cannot implement `Copy` for a handle.

#[cfg(feature = "std")]
use std::sync::Arc;

/// A handle's way to its synchronizer, where no role is counted.
pub struct Borrowed<'a, S>(&'a S);

impl<'a, S> Borrowed<'a, S> {
    /// A link to `synchronizer`.
    #[inline]
    pub fn new(synchronizer: &'a S) -> Self {
        Self(synchronizer)
    }

    /// The synchronizer.
    #[inline]
    pub fn get(&self) -> &S {
        self.0
    }

    /// The synchronizer, for as long as it is borrowed.
    #[inline]
    pub fn leak(self) -> &'a S {
        self.0
    }
}

/// A handle's way to its synchronizer, where counted handles may own it together.
pub enum BorrowedOrOwned<'a, S> {
    /// From `split`, or from a `many` role.
    Borrowed(&'a S),
    /// From `into_split`.
    #[cfg(feature = "std")]
    Owned(Arc<S>),
}

impl<'a, S> BorrowedOrOwned<'a, S> {
    /// A link that borrows `synchronizer`.
    #[inline]
    pub fn new(synchronizer: &'a S) -> Self {
        Self::Borrowed(synchronizer)
    }

    /// One more link to the same synchronizer.
    #[inline]
    pub fn duplicate(&self) -> Self {
        match self {
            Self::Borrowed(synchronizer) => Self::Borrowed(synchronizer),
            #[cfg(feature = "std")]
            Self::Owned(synchronizer) => Self::Owned(Arc::clone(synchronizer)),
        }
    }

    /// The synchronizer.
    #[inline]
    pub fn get(&self) -> &S {
        match self {
            Self::Borrowed(synchronizer) => synchronizer,
            #[cfg(feature = "std")]
            Self::Owned(synchronizer) => synchronizer,
        }
    }

    /// The synchronizer, for as long as it is borrowed. An owned one is never freed.
    #[inline]
    pub fn leak(self) -> &'a S {
        match self {
            Self::Borrowed(synchronizer) => synchronizer,
            // SAFETY: the count that this link held is never given back, so the `Arc` is neither
            // freed nor unique again.
            #[cfg(feature = "std")]
            Self::Owned(synchronizer) => unsafe { &*Arc::into_raw(synchronizer) },
        }
    }
}

/// The handles of a role with too many for an array. Those not taken are dropped with it.
pub struct Handles<I: Iterator>(I);

impl<I: Iterator> Handles<I> {
    /// The handles that `handles` makes.
    pub fn new(handles: I) -> Self {
        Self(handles)
    }
}

impl<I: Iterator> Iterator for Handles<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<I: Iterator> Drop for Handles<I> {
    fn drop(&mut self) {
        if core::mem::needs_drop::<I::Item>() {
            self.for_each(drop);
        }
    }
}

/// Whether the thread was already panicking when a handle was made.
///
/// Such a handle takes its drop step and not its panic step: that panic did not interrupt it.
#[derive(Clone, Copy)]
pub struct Unwinding(bool);

impl Unwinding {
    /// Asks now. Without `std` the answer is no.
    #[inline]
    pub fn now() -> Self {
        #[cfg(feature = "std")]
        return Self(std::thread::panicking());
        #[cfg(not(feature = "std"))]
        Self(false)
    }

    /// Whether a panic has begun since.
    #[inline]
    pub fn began_since(self) -> bool {
        !self.0 && Self::now().0
    }
}
