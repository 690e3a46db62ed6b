//! A cell that is written once, as `std::sync::OnceLock` is. It holds a byte and a `T`, and no `Option`.

use std::cell::RefCell;
use std::convert::Infallible;

pub use generated::OnceCell;
use generated::{Reader, ThreadEnter};

#[smr_runtime::smr_protocol("protocols/once_cell.smr")]
mod generated {}

impl<T> OnceCell<T> {
    /// The value, if there is one.
    #[inline]
    pub fn get(&self) -> Option<&T> {
        self.try_read().map(Reader::leak)
    }

    /// The value, once there is one.
    pub fn wait(&self) -> &T {
        Reader::leak(self.read())
    }

    /// Stores `value`.
    ///
    /// # Errors
    ///
    /// Gives it back if the cell has one.
    pub fn set(&self, value: T) -> Result<(), T> {
        let mut value = Some(value);
        let _ = self.get_or_try_init(|| value.take().ok_or(()));
        value.map_or(Ok(()), Err)
    }

    /// As [`get_or_try_init`](Self::get_or_try_init), for an `init` that cannot fail.
    #[inline]
    pub fn get_or_init(&self, init: impl FnOnce() -> T) -> &T {
        let Ok(value) = self.get_or_try_init(|| Ok::<T, Infallible>(init()));
        value
    }

    /// The value, made by `init` if there is none. If `init` fails or panics, a waiting thread runs its own.
    ///
    /// # Errors
    ///
    /// What `init` returns.
    ///
    /// # Panics
    ///
    /// If `init` initializes this cell, which would wait for itself.
    #[inline]
    pub fn get_or_try_init<E>(&self, init: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
        self.get().map_or_else(|| self.initialize(init), Ok)
    }

    #[cold]
    fn initialize<E>(&self, init: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
        let _visit = Visit::begin(std::ptr::from_ref(self).addr());
        let reader = match self.enter() {
            ThreadEnter::Initializer(initializer) => initializer.finish(init()?),
            ThreadEnter::Reader(reader) => reader,
        };
        Ok(Reader::leak(reader))
    }
}

thread_local! {
    /// The cells that this thread is initializing. It may be gone in a thread-local's destructor.
    static VISITS: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

struct Visit;

impl Visit {
    fn begin(cell: usize) -> Self {
        let _ = VISITS.try_with(|visits| {
            assert!(
                !visits.borrow().contains(&cell),
                "a once-cell's initializer re-entered it"
            );
            visits.borrow_mut().push(cell);
        });
        Self
    }
}

impl Drop for Visit {
    fn drop(&mut self) {
        let _ = VISITS.try_with(|visits| visits.borrow_mut().pop());
    }
}
