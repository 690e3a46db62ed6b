//! How often a thread stops to reclaim, and how much.
//!
//! A block's size says nothing of the memory that its payload owns. But such memory takes time to
//! fill, so a thread that retires slowly is made to reclaim soon, however few its blocks.

use std::time::{Duration, Instant};

/// The most blocks that a thread retires between two steps.
pub(super) const STRIDE: usize = 64;
/// The most blocks that one step reclaims. It exceeds `STRIDE`, so that a backlog shrinks.
pub(super) const STEP: usize = 2 * STRIDE;
/// The blocks that are enough for a heavy barrier, whatever it costs.
pub(super) const BATCH: usize = 4096;
/// The blocks that are enough for a lone thread, or if barriers are then `SPACING` apart.
const SMALL_BATCH: usize = 1024;
/// A barrier takes some 15 µs when other cores are busy, which is 3% of this.
const SPACING: Duration = Duration::from_micros(500);
/// `STRIDE` blocks are enough if the barriers of a whole process then take one part in this many of
/// the time. They are that cheap while the other threads sleep.
const BARRIER_SHARE: u32 = 64;
/// The least that a barrier is taken to cost.
const CHEAPEST_BARRIER: Duration = Duration::from_nanos(500);

/// The time between the roll calls of a whole process. Each costs every thread a cache miss or two.
const CALL_SPACING: Duration = Duration::from_micros(8);
/// Steps this far apart cost next to nothing, so they come after `SHORT_STRIDE` blocks. Fewer blocks
/// then go round, and a small structure stays in the cache.
const LEISURELY: Duration = Duration::from_micros(16);
const SHORT_STRIDE: usize = 16;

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

/// The blocks that are not yet sealed, and the rate at which they come.
#[derive(Default)]
pub(super) struct Batch {
    blocks: usize,
    weight: usize,
    /// When the last blocks to be sealed were stamped, to within a step.
    started: Option<Instant>,
    last_step: Option<Instant>,
    stride: usize,
    overgrown_at: usize,
    last_call: Called,
    last_turn: Option<Instant>,
    /// What the last barrier took.
    barrier_time: Option<Duration>,
}

/// The part of a batch that a roll call is for.
#[derive(Default)]
struct Called {
    blocks: usize,
    weight: usize,
    at: Option<Instant>,
}

impl Batch {
    pub(super) fn add_blocks(&mut self, blocks: usize) {
        self.blocks = self.blocks.saturating_add(blocks);
    }

    /// Notes a step after blocks of this total weight, and returns the credit until the next.
    ///
    /// The credit pays for fewer than `STRIDE` blocks, which the inbox relies on.
    pub(super) fn step(&mut self, weight: usize, now: Instant) -> usize {
        let pause = (self.last_step.replace(now)).map_or(SLOW, |last| now - last);
        self.weight = self.weight.saturating_add(weight);
        self.stride = if pause >= SLOW {
            1
        } else if pause >= 2 * LEISURELY && self.stride > SHORT_STRIDE {
            self.stride / 2
        } else if pause < LEISURELY || self.stride < SHORT_STRIDE {
            STRIDE.min(2 * self.stride)
        } else {
            self.stride
        };
        (self.stride - 1) * UNIT
    }

    fn time_since(&self, then: Option<Instant>) -> Duration {
        (then.zip(self.last_step)).map_or(Duration::MAX, |(then, now)| now - then)
    }

    /// Whether it is time to look at the answers and to call the roll, which visits every thread.
    pub(super) fn take_turn_at_roll(&mut self, threads: usize) -> bool {
        let is_time = self.time_since(self.last_turn) >= CALL_SPACING * threads as u32;
        if is_time {
            self.last_turn = self.last_step;
        }
        is_time
    }

    /// Whether it is time for a barrier, with this many threads about.
    pub(super) fn is_due(&self, threads: usize) -> bool {
        let age = self.time_since(self.started);
        let is_affordable = threads <= 1 || age >= SPACING;
        let full = if is_affordable { SMALL_BATCH } else { BATCH };
        let period = match self.barrier_time {
            Some(time) if self.blocks >= STRIDE => BARRIER_SHARE * time,
            _ => PERIOD,
        };
        self.blocks >= full || self.weight >= BATCH_WEIGHT || age >= period * threads as u32
    }

    pub(super) fn note_barrier(&mut self, took: Duration) {
        self.barrier_time = Some(took.clamp(CHEAPEST_BARRIER, PERIOD / BARRIER_SHARE));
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

    pub(super) fn note_call(&mut self) {
        self.last_call = Called {
            blocks: self.blocks,
            weight: self.weight,
            at: self.last_step,
        };
    }

    /// Leaves only what was retired after the last roll call.
    pub(super) fn restart_from_call(&mut self) {
        self.overgrown_at = 0;
        self.blocks = self.blocks.saturating_sub(self.last_call.blocks);
        self.weight = self.weight.saturating_sub(self.last_call.weight);
        self.started = self.last_call.at;
    }

    pub(super) fn restart(&mut self) {
        self.overgrown_at = 0;
        self.blocks = 0;
        self.weight = 0;
        self.started = self.last_step;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MICROSECOND: Duration = Duration::from_micros(1);

    /// The blocks in a batch, and the last stride, if two threads are about and one block comes `each`.
    fn settle(each: Duration, barrier: Duration) -> (usize, usize) {
        let (mut batch, mut now, mut stride, mut sealed) = (Batch::default(), Instant::now(), 1, 0);
        for _ in 0..1000 {
            now += each * stride as u32;
            batch.add_blocks(stride);
            stride = 1 + batch.step(stride * UNIT, now) / UNIT;
            assert!(stride <= STRIDE);
            if batch.is_due(2) {
                sealed = batch.blocks;
                batch.restart();
                batch.note_barrier(barrier);
            }
        }
        (sealed, stride)
    }

    #[test]
    fn a_batch_is_as_large_as_it_takes_to_pay_for_its_barrier() {
        assert_eq!(settle(MICROSECOND / 100, 15 * MICROSECOND), (BATCH, STRIDE));
        assert_eq!(
            settle(MICROSECOND, 15 * MICROSECOND),
            (SMALL_BATCH, SHORT_STRIDE)
        );
        assert_eq!(settle(MICROSECOND, MICROSECOND), (128, SHORT_STRIDE));
        assert_eq!(settle(MICROSECOND, Duration::ZERO), (STRIDE, SHORT_STRIDE));
        assert_eq!(settle(2 * PERIOD, Duration::MAX), (1, 1));
    }
}
