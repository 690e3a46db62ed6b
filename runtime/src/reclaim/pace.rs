//! How often a thread stops to reclaim, and how much.
//!
//! A block's size says nothing of the memory that its payload owns. But such memory takes time to
//! fill, so a thread that retires slowly is made to reclaim soon, however few its blocks.

use std::time::{Duration, Instant};

/// The most blocks that a thread retires between two steps.
pub(super) const STRIDE: usize = 64;
/// The most blocks that one step reclaims. It exceeds `STRIDE`, so that a backlog shrinks.
pub(super) const STEP: usize = 2 * STRIDE;
/// The most blocks that share a heavy barrier.
pub(super) const BATCH: usize = 4096;
/// The blocks that are enough if the barrier is cheap, for a lone thread, or is `SPACING` apart.
const SMALL_BATCH: usize = 1024;
/// A barrier takes some 15 µs when other cores are busy, which is 3% of this.
const SPACING: Duration = Duration::from_micros(500);

/// The weight of a block of this size or less.
const UNIT: usize = 64;
/// The weight that makes a batch, however few its blocks.
const BATCH_WEIGHT: usize = 256 << 10;
/// A thread whose steps are this far apart takes one at every retire.
const SLOW: Duration = Duration::from_micros(500);
/// The time between the barriers of a whole process whose batches do not fill.
const PERIOD: Duration = Duration::from_millis(2);

/// What retiring a `T` takes from a thread's credit.
pub(super) const fn weight<T>() -> usize {
    if size_of::<T>() > UNIT {
        size_of::<T>()
    } else {
        UNIT
    }
}

/// The blocks retired since the last barrier, and the rate at which they come.
#[derive(Default)]
pub(super) struct Batch {
    blocks: usize,
    weight: usize,
    /// The last barrier, to within a step.
    started: Option<Instant>,
    last_step: Option<Instant>,
    stride: usize,
    overgrown_at: usize,
}

impl Batch {
    pub(super) fn add_blocks(&mut self, blocks: usize) {
        self.blocks = self.blocks.saturating_add(blocks);
    }

    /// Notes a step after blocks of this total weight, and returns the credit until the next.
    ///
    /// The credit pays for fewer than `STRIDE` blocks, which the inbox relies on.
    pub(super) fn step(&mut self, weight: usize) -> usize {
        let now = Instant::now();
        let brisk = (self.last_step.replace(now)).is_some_and(|last| now - last < SLOW);
        self.weight = self.weight.saturating_add(weight);
        self.stride = if brisk {
            STRIDE.min(2 * self.stride)
        } else {
            1
        };
        (self.stride - 1) * UNIT
    }

    /// Whether it is time for a barrier, with this many threads about.
    pub(super) fn is_due(&self, threads: usize) -> bool {
        let age = match (self.started, self.last_step) {
            (Some(started), Some(now)) => now - started,
            _ => Duration::MAX,
        };
        let is_affordable = threads <= 1 || age >= SPACING;
        let full = if is_affordable { SMALL_BATCH } else { BATCH };
        self.blocks >= full || self.weight >= BATCH_WEIGHT || age >= PERIOD * threads as u32
    }

    /// Whether the batch has outgrown a small one, and the last time that this said so, by a margin.
    pub(super) fn is_overgrown(&mut self) -> bool {
        let overgrown =
            self.blocks >= (2 * SMALL_BATCH).max(self.overgrown_at + self.overgrown_at / 8);
        if overgrown {
            self.overgrown_at = self.blocks;
        }
        overgrown
    }

    pub(super) fn restart(&mut self) {
        self.overgrown_at = 0;
        self.blocks = 0;
        self.weight = 0;
        self.started = self.last_step;
    }
}
