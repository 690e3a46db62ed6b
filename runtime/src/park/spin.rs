//! Waiting without sleeping. It goes by the clock, since a pause takes 1 to 50 ns, depending on the CPU.

use core::cell::Cell;
use core::hint::spin_loop;
use std::time::{Duration, Instant};

use super::Deadline;
use super::queue::Step;

/// About what going to sleep and being woken costs the two threads.
const LIMIT: Duration = Duration::from_micros(32);

/// Each spin in vain halves a thread's next one, this many times at most. Its waits are long, or it
/// shares a core with the thread that it waits for.
const MOST_HALVINGS: u32 = 4;

/// A thread that has to wait again this soon is on a word with very short sections. Passing its
/// cache line back and forth then costs more than the sections do, so long turns are faster.
const SOON: Duration = Duration::from_nanos(300);

/// How long such a thread leaves the word to the others.
const TURN: Duration = Duration::from_micros(10);

/// How a thread's last spin ended.
#[derive(Clone, Copy)]
enum Last {
    WonAt(Instant),
    Lost { halvings: u32 },
}

std::thread_local! {
    /// Has no destructor, so it works inside other thread-locals' destructors.
    static LAST: Cell<Last> = const { Cell::new(Last::Lost { halvings: 0 }) };
}

/// Tries the step for a short while, unless told to stop, and tells whether it was taken.
pub(super) fn briefly(
    step: &mut dyn Step,
    deadline: Option<Deadline>,
    stop: impl Fn() -> bool,
) -> bool {
    let start = Instant::now();
    let (first_look, halvings) = match LAST.get() {
        Last::WonAt(won) if start - won < SOON => (start + TURN, 0),
        Last::WonAt(_) => (start, 0),
        Last::Lost { halvings } => (start, halvings),
    };
    let end = start + LIMIT / (1 << halvings);
    let end = deadline.map_or(end, |deadline| deadline.0.min(end));
    let mut now = start;
    while now < end && !stop() {
        if now >= first_look && step.looks_enabled() && step.attempt() {
            LAST.set(Last::WonAt(now));
            return true;
        }
        spin_loop();
        now = Instant::now();
    }
    LAST.set(Last::Lost {
        halvings: MOST_HALVINGS.min(halvings + 1),
    });
    false
}
