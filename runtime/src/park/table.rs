//! The process-wide table of buckets, and the fast paths in front of it.

use core::cell::{Cell, UnsafeCell};
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, compiler_fence, fence};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use super::Deadline;
use super::bucket::Bucket;
use super::queue::Step;
use super::spin;
use crate::barrier::{self, Mode};

const BUCKET_COUNT: usize = 256;

/// How long the first waiter of a line competes with running threads before it is served.
const PATIENCE: Duration = Duration::from_micros(500);

/// A thread tries to quieten a bucket once in this many fences, which together cost about as much
/// as the heavy barrier that the next sleeper will need. Prime, so that it falls on each of the
/// words that a loop takes in turn.
const FENCES_BEFORE_QUIET: u32 = 1021;

/// That many fences in this time slow a thread enough to quieten a bucket that has a woken waiter,
/// who is likely to need the heavy barrier soon.
const HURRIED: Duration = Duration::from_micros(100);

/// How often a waiter looks at the word if the heavy barrier cannot be had.
const POLL_INTERVAL: Duration = Duration::from_millis(1);

/// For each bucket, whether notifiers may skip it. Apart from the buckets, since it seldom changes.
static QUIET: CachePadded<[AtomicBool; BUCKET_COUNT]> =
    CachePadded::new([const { AtomicBool::new(false) }; BUCKET_COUNT]);

static BUCKETS: Buckets =
    Buckets([const { CachePadded::new(UnsafeCell::new(Bucket::new(PATIENCE))) }; BUCKET_COUNT]);

struct Buckets([CachePadded<UnsafeCell<Bucket>>; BUCKET_COUNT]);

// SAFETY: a bucket is `Sync`, and is overwritten only in a process that has one thread.
unsafe impl Sync for Buckets {}

std::thread_local! {
    /// Has no destructor, so it works inside other thread-locals' destructors.
    static FENCES: Cell<u32> = const { Cell::new(0) };
    /// When `FENCES` last came round.
    static LAST_LAP: Cell<Option<Instant>> = const { Cell::new(None) };
}

#[inline(always)]
fn index(address: usize) -> usize {
    ((address as u32).wrapping_mul(0x9E37_79B1) >> (u32::BITS - BUCKET_COUNT.ilog2())) as usize
}

fn bucket(index: usize) -> &'static Bucket {
    // SAFETY: see `Buckets`.
    unsafe { &*BUCKETS.0[index].get() }
}

#[inline(always)]
pub(crate) fn notify(address: usize, word: u64) {
    // The light side of the barrier: pairs with `heavy` in `Bucket::lock_with_notifiers_fencing`.
    // A bucket is quiet only while membarrier is in use, so the mode needs no check of its own.
    compiler_fence(SeqCst);
    if !QUIET[index(address)].load(Relaxed) {
        notify_with_fence(address, word);
    }
}

#[cold]
#[inline(never)]
fn notify_with_fence(address: usize, word: u64) {
    // Pairs with the fence in `Bucket::arm`.
    fence(SeqCst);
    let index = index(address);
    if bucket(index).may_be_armed(address) {
        bucket(index).wake(address, word);
    } else if FENCES.replace(FENCES.get() + 1) == FENCES_BEFORE_QUIET - 1 {
        FENCES.set(0);
        try_to_quieten(index);
    }
}

#[cold]
#[inline(never)]
fn try_to_quieten(index: usize) {
    // The first call may register, which is too slow for under the lock. The second one is ordered
    // with `require_fences` by the lock.
    let asymmetric = || barrier::mode() == Mode::Membarrier;
    if asymmetric() {
        fork::prepare();
        let now = Instant::now();
        let hurried = LAST_LAP.replace(Some(now)).is_some_and(|last| now - last < HURRIED);
        bucket(index).try_to_quieten(&QUIET[index], |any_waiter| (hurried || !any_waiter) && asymmetric());
    }
}

/// Ends the quiet of every bucket. The barrier calls this when it has left [`Mode::Membarrier`],
/// before it flushes the other threads for the last time.
#[cfg(all(target_os = "linux", not(miri)))]
pub(crate) fn require_fences() {
    fork::prepare();
    for (index, quiet) in QUIET.iter().enumerate() {
        bucket(index).end_quiet(quiet);
    }
}

struct Closures<L, A> {
    load: L,
    enabled: fn(u64) -> bool,
    attempt: A,
}

impl<L: Fn() -> u64 + Send, A: FnMut() -> bool + Send> Step for Closures<L, A> {
    fn looks_enabled(&self) -> bool {
        (self.enabled)((self.load)())
    }

    fn attempt(&mut self) -> bool {
        (self.attempt)()
    }
}

#[inline]
pub(crate) fn wait(
    address: usize,
    load: impl Fn() -> u64 + Send,
    enabled: fn(u64) -> bool,
    attempt: impl FnMut() -> bool + Send,
    deadline: Option<Deadline>,
) -> bool {
    wait_for(
        address,
        enabled,
        &mut Closures {
            load,
            enabled,
            attempt,
        },
        deadline,
    )
}

fn wait_for(
    address: usize,
    enabled: fn(u64) -> bool,
    step: &mut dyn Step,
    deadline: Option<Deadline>,
) -> bool {
    let index = index(address);
    // Spinning past a starving waiter would take the step from under the thread that serves it.
    if spin::briefly(step, deadline, || bucket(index).may_be_starving(address)) {
        return true;
    }
    let expired = || deadline.is_some_and(|deadline| deadline.remaining().is_none());
    fork::prepare();
    while !expired() {
        match bucket(index).wait(&QUIET[index], address, enabled, step, deadline) {
            Ok(true) => return true,
            Ok(false) => break,
            Err(barrier::Failed) if step.looks_enabled() && step.attempt() => return true,
            Err(barrier::Failed) => std::thread::sleep(POLL_INTERVAL),
        }
    }
    step.looks_enabled() && step.attempt()
}

/// The child of a `fork` inherits waiters and lock holders that do not exist in it.
#[cfg(all(target_os = "linux", not(miri)))]
mod fork {
    use core::sync::atomic::Ordering::{Acquire, Release};

    use super::{AtomicBool, BUCKETS, Bucket, PATIENCE, QUIET, Relaxed};

    /// Must come before a bucket is first locked. Racing threads may each add the handler.
    pub(super) fn prepare() {
        static PREPARED: AtomicBool = AtomicBool::new(false);
        // Acquire pairs with the Release below: the handler is in place.
        if !PREPARED.load(Acquire) {
            // SAFETY: the handler is written for a child of `fork`, and makes no call.
            let added = unsafe { libc::pthread_atfork(None, None, Some(empty_the_table)) } == 0;
            PREPARED.fetch_or(added, Release);
        }
    }

    /// # Safety
    ///
    /// The process has one thread, which is not inside `wait` or `notify`.
    unsafe extern "C" fn empty_the_table() {
        for (bucket, quiet) in BUCKETS.0.iter().zip(QUIET.iter()) {
            quiet.store(false, Relaxed);
            // SAFETY: no thread that refers to the bucket is left.
            unsafe { bucket.get().write(Bucket::new(PATIENCE)) };
        }
    }
}

#[cfg(not(all(target_os = "linux", not(miri))))]
mod fork {
    pub(super) fn prepare() {}
}
