//! The cells that hold a synchronizer's resources.

use core::mem::MaybeUninit;

#[cfg(not(loom))]
use core::cell::UnsafeCell;
#[cfg(loom)]
use loom::cell::UnsafeCell;

use crate::primitive::const_unless_loom;

/// A resource that always holds a value. It is invariant in `T`, and not `Sync` by itself.
pub struct Data<T>(UnsafeCell<T>);

/// A resource that holds a value in some states only. Its owner drops the value.
pub struct Emptiable<T>(Data<MaybeUninit<T>>);

impl<T> Data<T> {
    const_unless_loom! {
        /// A cell that holds `value`.
        #[inline]
        pub fn new(value: T) -> Self {
            Self(UnsafeCell::new(value))
        }
    }

    /// Reads.
    ///
    /// # Safety
    ///
    /// The caller holds a share above 0 for as long as the reference lives.
    #[inline]
    pub unsafe fn read(&self) -> &T {
        #[cfg(not(loom))]
        let value = self.0.get();
        #[cfg(loom)]
        let value = self.0.with(|value| value);
        // SAFETY: nobody holds a share of 1 beside the caller's, so nobody writes.
        unsafe { &*value }
    }

    /// Writes.
    ///
    /// # Safety
    ///
    /// The caller holds a share of 1, or the whole synchronizer, for as long as the reference lives,
    /// and makes no other reference from it.
    #[inline]
    #[allow(clippy::mut_from_ref)]
    pub unsafe fn write(&self) -> &mut T {
        #[cfg(not(loom))]
        let value = self.0.get();
        #[cfg(loom)]
        let value = self.0.with_mut(|value| value);
        // SAFETY: nobody holds any share beside the caller's.
        unsafe { &mut *value }
    }

    /// The value, through the only reference to the cell.
    #[inline]
    pub fn get_mut(&mut self) -> &mut T {
        // SAFETY: the cell is borrowed mutably for as long as the result.
        unsafe { self.write() }
    }

    /// The value.
    #[inline]
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

impl<T> Emptiable<T> {
    const_unless_loom! {
        /// A cell that holds `value`.
        #[inline]
        pub fn new(value: T) -> Self {
            Self(Data::new(MaybeUninit::new(value)))
        }

        /// A cell that holds nothing.
        #[inline]
        pub fn empty() -> Self {
            Self(Data::new(MaybeUninit::uninit()))
        }
    }

    /// Reads.
    ///
    /// # Safety
    ///
    /// As for [`Data::read`], and the cell is filled.
    #[inline]
    pub unsafe fn read(&self) -> &T {
        // SAFETY: the caller's promise.
        unsafe { self.0.read().assume_init_ref() }
    }

    /// Writes.
    ///
    /// # Safety
    ///
    /// As for [`Data::write`], and the cell is filled.
    #[inline]
    #[allow(clippy::mut_from_ref)]
    pub unsafe fn write(&self) -> &mut T {
        // SAFETY: the caller's promise.
        unsafe { self.0.write().assume_init_mut() }
    }

    /// Puts `value` in the cell ahead of a step that may fill it, and returns a copy of its bits.
    /// The step's outcome tells which of the two is the value.
    ///
    /// # Safety
    ///
    /// As for [`Data::write`]. A value that is in the cell leaks.
    #[inline]
    pub unsafe fn offer(&self, value: T) -> MaybeUninit<T> {
        // SAFETY: the caller's promise.
        unsafe {
            self.0.write().write(value);
            self.copy()
        }
    }

    /// Copies the bits, around a step that may empty the cell.
    ///
    /// # Safety
    ///
    /// As for [`Data::write`].
    #[inline]
    pub unsafe fn copy(&self) -> MaybeUninit<T> {
        // SAFETY: the caller's promise; any bits are a `MaybeUninit`.
        unsafe { core::ptr::read(self.0.write()) }
    }

    /// The value if `filled`, through the only reference to the cell.
    ///
    /// # Safety
    ///
    /// If `filled`, the cell is.
    #[inline]
    pub unsafe fn get_mut(&mut self, filled: bool) -> Option<&mut T> {
        // SAFETY: the cell is filled, and borrowed mutably for as long as the result.
        filled.then(|| unsafe { self.write() })
    }

    /// Moves the value out if `filled`.
    ///
    /// # Safety
    ///
    /// If `filled`, the cell is, and the caller treats it as empty from now on.
    #[inline]
    pub unsafe fn take(&mut self, filled: bool) -> Option<T> {
        // SAFETY: the caller's promise.
        filled.then(|| unsafe { self.0.get_mut().assume_init_read() })
    }
}
