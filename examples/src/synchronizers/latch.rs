//! A count-down latch.

pub use generated::*;

#[smr_runtime::smr_protocol("protocols/latch.smr")]
mod generated {}

impl Latch {
    /// What was left to count a moment ago.
    pub fn count(&self) -> usize {
        let LatchState::Count(count) = self.state();
        count
    }
}
