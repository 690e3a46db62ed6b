//! Waiting without sleeping. It goes by the clock, since a pause takes 1 to 50 ns, depending on the CPU.

use core::cell::Cell;
use core::hint::spin_loop;
use core::ops::Range;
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
/// Within this range, it is twice what fetching the line took, which depends on where the cores are.
const SOON: Range<Duration> = Duration::from_nanos(280)..Duration::from_nanos(1000);

/// How long such a thread leaves the word to the others.
const TURN: Duration = Duration::from_micros(10);

/// How a thread's last spin ended.
#[derive(Clone, Copy)]
enum Last {
    Won { hot_until: Instant },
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
    let (is_hot, is_warm, halvings) = match LAST.get() {
        Last::Won { hot_until } => (start < hot_until, start < hot_until + SOON.end, 0),
        Last::Lost { halvings } => (false, false, halvings),
    };
    let first_look = if is_hot { start + TURN } else { start };
    let end = start + LIMIT / (1 << halvings);
    let end = deadline.map_or(end, |deadline| deadline.0.min(end));
    let mut now = start;
    while now < end && !stop() {
        if now >= first_look && step.looks_enabled() && step.attempt() {
            // Reading the clock now delays the section, so do it only if the answer may matter.
            let won = if is_warm { Instant::now() } else { now };
            let hot_until = won + (2 * (won - now)).clamp(SOON.start, SOON.end);
            LAST.set(Last::Won { hot_until });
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
