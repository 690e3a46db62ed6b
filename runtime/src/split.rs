//! Data whose share is divided between two synchronizers.
//!
//! [`divide`] gives two halves of one value. Keep each in a different lock: either guard then reads
//! the value, and writing takes both.
//!
//! ```
//! let (mut first, mut second) = smr_runtime::split::divide(1);
//! *first.join(&mut second) += 1;
//! assert_eq!((*first, *second), (2, 2));
//! ```

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use crate::protocol::Data;

/// Divides the share of `value` in two. The value is dropped with the later half.
pub fn divide<T>(value: T) -> (FirstHalf<T>, SecondHalf<T>) {
    let whole = Arc::new(Data::new(value));
    (FirstHalf(Arc::clone(&whole)), SecondHalf(whole))
}

macro_rules! half {
    ($name:ident) => {
        /// Half of a value's share, from [`divide`]. It reads; [`FirstHalf::join`] writes.
        pub struct $name<T>(Arc<Data<T>>);

        // SAFETY: two threads may read at once, and either may write or drop the value, as with
        // `Arc<RwLock<T>>`.
        unsafe impl<T: Send + Sync> Send for $name<T> {}
        // SAFETY: a shared half only reads.
        unsafe impl<T: Sync> Sync for $name<T> {}

        impl<T> Deref for $name<T> {
            type Target = T;

            #[inline]
            fn deref(&self) -> &T {
                // SAFETY: writing needs this half mutably, and it is borrowed.
                unsafe { self.0.read() }
            }
        }

        impl<T: fmt::Debug> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($name)).field(&**self).finish()
            }
        }
    };
}

half!(FirstHalf);
half!(SecondHalf);

impl<T> FirstHalf<T> {
    /// The value, for writing.
    ///
    /// # Panics
    ///
    /// If `second` is half of another value.
    #[inline]
    #[track_caller]
    pub fn join<'a>(&'a mut self, second: &'a mut SecondHalf<T>) -> &'a mut T {
        self.try_join(second)
            .expect("these are halves of two different values")
    }

    /// The value for writing, or `None` if `second` is half of another value.
    #[inline]
    pub fn try_join<'a>(&'a mut self, second: &'a mut SecondHalf<T>) -> Option<&'a mut T> {
        // SAFETY: the value has only these two halves, and both are borrowed mutably for `'a`.
        Arc::ptr_eq(&self.0, &second.0).then(|| unsafe { self.0.write() })
    }
}
