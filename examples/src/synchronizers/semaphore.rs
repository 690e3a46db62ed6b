//! A counting semaphore.

pub use generated::*;

#[smr_runtime::smr_protocol("protocols/semaphore.smr")]
mod generated {}

impl Semaphore {
    /// How many permits were free a moment ago.
    pub fn available_permits(&self) -> usize {
        let SemaphoreState::Free(permits) = self.state();
        permits
    }
}
