//! Standing back after a lost compare-exchange.

/// Pauses that double. Even the first is long enough for the winner to do a run of operations with
/// the cache line to itself, which is where the gain comes from.
#[derive(Debug, Default)]
pub struct Backoff {
    doublings: u32,
}

impl Backoff {
    /// Spins for roughly 0.5 to 10 µs.
    #[cold]
    pub fn pause(&mut self) {
        (0..32 << self.doublings).for_each(|_| std::hint::spin_loop());
        self.doublings = (self.doublings + 1).min(4);
    }
}
