//! A lock that a panic poisons, as `std::sync::Mutex` is.

pub use generated::*;

#[smr_runtime::smr_protocol("protocols/poison_mutex.smr")]
mod generated {}

impl<T> PoisonMutex<T> {
    /// Waits for the lock.
    ///
    /// # Errors
    ///
    /// If an earlier holder panicked. The error holds the lock too.
    pub fn lock(&self) -> Result<Guard<'_, T>, Suspect<'_, T>> {
        match self.acquire() {
            ThreadAcquire::Guard(guard) => Ok(guard),
            ThreadAcquire::Suspect(suspect) => Err(suspect),
        }
    }
}
