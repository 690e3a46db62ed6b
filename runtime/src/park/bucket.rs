//! The handshake between the sleepers and the notifiers of the words that share a bucket.
//!
//! Only the first waiter of a line watches the word:
//!
//! ```text
//! waiter                       notifier
//! set its bit in `armed`       write the word
//! fence                        fence
//! read the word                read `armed`
//! ```
//!
//! Either the waiter sees the write and stays awake, or the notifier sees the bit. The notifier
//! clears the bit as it wakes the waiter, so later writes make no system call until that one has
//! lost the race and armed itself again.
//!
//! A waiter that leaves, for any reason, *serves* the next in line: it takes the step for it if it
//! can, and then for the next, and arms the first for which it cannot. So exactly those wake that
//! can go on. A notifier likewise serves a waiter that has been losing races for too long.
//!
//! While the bucket is *quiet*, notifiers skip their fence and `armed` altogether, and nobody is
//! armed. The waiter that ends the quiet runs the heavy barrier, after which every skipped
//! notifier's write is visible. So there a waiter that cannot be served is woken, to arm itself.

use core::ptr::NonNull;
use std::sync::PoisonError;
#[cfg(not(loom))]
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

#[cfg(loom)]
use loom::sync::{Mutex, MutexGuard};

use super::Deadline;
use super::queue::{Entry, Queue, State, Step, Waiter};
use super::signal::{News, Signal, Wake};
use crate::barrier;
use crate::primitive::atomic::Ordering::{Relaxed, SeqCst};
use crate::primitive::atomic::{AtomicBool, AtomicUsize, fence};

pub(super) struct Bucket {
    /// The union of [`bit`] over the armed waiters. Written under the lock.
    armed: AtomicUsize,
    /// The same over the starving waiters. It is only a hint, and orders nothing.
    starving: AtomicUsize,
    /// How long after its first chance a waiter is served rather than woken.
    patience: Duration,
    locked: Mutex<Locked>,
}

struct Locked {
    queue: Queue,
    /// Threads in the heavy barrier, on their way to the queue.
    arriving: usize,
    /// The bucket has been quiet since the last heavy barrier.
    fences_skipped: bool,
}

type Guard<'a> = MutexGuard<'a, Locked>;

/// Spreads the words of one bucket over `armed`, so that few take the lock for a neighbour's sake.
fn bit(address: usize) -> usize {
    1 << ((address as u32).wrapping_mul(0x85EB_CA6B) >> (u32::BITS - usize::BITS.ilog2()))
}

/// The union of [`bit`] over some of the first waiters.
fn bits(locked: &Locked, include: impl Fn(&Entry) -> bool) -> usize {
    locked
        .queue
        .firsts()
        .filter(include)
        .fold(0, |bits, first| bits | bit(first.address))
}

impl Locked {
    const NEW: Self = Self {
        queue: Queue::EMPTY,
        arriving: 0,
        fences_skipped: false,
    };
}

impl Bucket {
    #[cfg(not(loom))]
    pub(super) const fn new(patience: Duration) -> Self {
        Self {
            armed: AtomicUsize::new(0),
            starving: AtomicUsize::new(0),
            patience,
            locked: Mutex::new(Locked::NEW),
        }
    }

    #[cfg(loom)]
    pub(super) fn new(patience: Duration) -> Self {
        Self {
            armed: AtomicUsize::new(0),
            starving: AtomicUsize::new(0),
            patience,
            locked: Mutex::new(Locked::NEW),
        }
    }

    /// Whether a waiter on this word may be armed. Exact enough only after a fence.
    #[inline]
    pub(super) fn may_be_armed(&self, address: usize) -> bool {
        self.armed.load(Relaxed) & bit(address) != 0
    }

    /// Whether other waiters on this word should queue rather than compete.
    #[cfg(not(loom))]
    pub(super) fn may_be_starving(&self, address: usize) -> bool {
        self.starving.load(Relaxed) & bit(address) != 0
    }

    /// Lets notifiers skip their fences, if no line depends on them and `allowed` holds under the lock.
    ///
    /// `allowed` is told whether there is a woken waiter. One can go without a CPU for milliseconds,
    /// in which fences would serve nobody.
    pub(super) fn try_to_quieten(&self, quiet: &AtomicBool, allowed: impl FnOnce(bool) -> bool) {
        let mut locked = self.lock();
        let all_awake = locked
            .queue
            .firsts()
            .all(|first| first.state.get() == State::Awake);
        if locked.arriving == 0 && all_awake && allowed(locked.queue.firsts().next().is_some()) {
            locked.fences_skipped = true;
            // The lock orders the writes of `quiet`, and the heavy barrier its reads.
            quiet.store(true, Relaxed);
        }
    }

    /// Makes notifiers fence again. Only a heavy barrier flushes those that did not.
    #[cfg(all(target_os = "linux", not(loom), not(miri)))]
    pub(super) fn end_quiet(&self, quiet: &AtomicBool) {
        let _locked = self.lock();
        quiet.store(false, Relaxed);
    }

    /// Queues and sleeps until the step is taken (true) or the deadline passes (false).
    ///
    /// # Errors
    ///
    /// The heavy barrier failed, so a sleeper could be missed.
    pub(super) fn wait(
        &self,
        quiet: &AtomicBool,
        address: usize,
        enabled: fn(u64) -> bool,
        step: &mut dyn Step,
        deadline: Option<Deadline>,
    ) -> Result<bool, barrier::Failed> {
        // SAFETY: only the lifetime changes, and the waiter does not outlive this call.
        let step = unsafe {
            core::mem::transmute::<NonNull<dyn Step + '_>, NonNull<dyn Step>>(NonNull::from(step))
        };
        let waiter = Waiter::new(address, enabled, step);
        // SAFETY: `wait_in_line` returns only once the waiter is off the queue and unclaimed, and it
        // cannot unwind. Until then others reach the waiter only through this bucket.
        let me = unsafe { Entry::new(&waiter) };
        let locked = self.lock_with_notifiers_fencing(quiet)?;
        let bomb = AbortOnUnwind;
        let taken = self.wait_in_line(quiet, locked, me, deadline);
        core::mem::forget(bomb);
        taken
    }

    fn lock_with_notifiers_fencing(
        &self,
        quiet: &AtomicBool,
    ) -> Result<Guard<'_>, barrier::Failed> {
        let mut locked = self.lock();
        if locked.fences_skipped {
            quiet.store(false, Relaxed);
            locked.arriving += 1;
            drop(locked);
            // Pairs with the compiler fence in `notify`: a notifier that still reads `quiet` as
            // true has its write visible to us, and through the lock to all later waiters.
            let flushed = barrier::heavy();
            locked = self.lock();
            locked.arriving -= 1;
            flushed?;
            locked.fences_skipped = false;
        }
        Ok(locked)
    }

    fn wait_in_line(
        &self,
        quiet: &AtomicBool,
        mut locked: Guard<'_>,
        me: Entry,
        deadline: Option<Deadline>,
    ) -> Result<bool, barrier::Failed> {
        let mut awake = locked.queue.push(me);
        me.state
            .set(if awake { State::Awake } else { State::Behind });
        awake = awake && !self.arm(&locked, me);
        drop(locked);
        loop {
            if !awake {
                match me.signal.receive(deadline) {
                    Some(News::Served) => return Ok(true),
                    Some(News::TryAgain) => {}
                    None => return Ok(self.give_up(me)),
                }
            }
            // SAFETY: the waiter is `Awake`, and this is its thread.
            if unsafe { try_step(me) } {
                self.leave(self.lock(), me);
                return Ok(true);
            }
            let locked = self.lock_with_notifiers_fencing(quiet);
            awake = !self.arm(&locked.inspect_err(|_| self.leave(self.lock(), me))?, me);
        }
    }

    /// Leaves the queue at the deadline, unless the step has been taken meanwhile.
    fn give_up(&self, me: Entry) -> bool {
        let mut locked = self.lock();
        match me.state.get() {
            State::Behind => locked.queue.remove_behind(me),
            State::Armed | State::Awake => self.leave(locked, me),
            State::Gone => return true,
            State::Claimed | State::ClaimedAndLate => {
                me.state.set(State::ClaimedAndLate);
                drop(locked);
                if me.signal.receive(None) == Some(News::Served) {
                    return true;
                }
                self.leave(self.lock(), me);
            }
        }
        false
    }

    /// Takes the first of a line, which is the caller, off the queue.
    fn leave<'a>(&'a self, mut locked: Guard<'a>, me: Entry) {
        if let Some(next) = self.remove_first(&mut locked, me) {
            self.serve(locked, next);
        }
    }

    /// Wakes or serves the armed waiters that `word`, just written at `address`, lets go on. The
    /// caller has run a fence since the write.
    #[inline(never)]
    pub(super) fn wake(&self, address: usize, word: u64) {
        let now = Instant::now();
        loop {
            let locked = self.lock();
            let mut ready = locked.queue.firsts().filter(|&first| {
                let has_chance = first.address == address
                    && first.state.get() == State::Armed
                    && (first.enabled)(word);
                if has_chance {
                    self.note_chance(first, now);
                }
                // The word may have moved on. Then whoever enables the step again will notify.
                // SAFETY: the waiter is `Armed`, and we hold the lock.
                has_chance && unsafe { first.step.as_ref() }.looks_enabled()
            });
            let Some(first) = ready.next() else { return };
            let more = ready.next().is_some();
            drop(ready);

            let starving = first.starving.get();
            first.state.set(if starving {
                State::Claimed
            } else {
                State::Awake
            });
            self.publish_armed(&locked);
            if starving {
                self.serve(locked, first);
            } else {
                post(locked, first, News::TryAgain).send();
            }
            if !more {
                return;
            }
        }
    }

    /// Marks a waiter as starving once its first chance is long past. The caller holds the lock.
    fn note_chance(&self, first: Entry, now: Instant) {
        let since = first.first_chance.get().unwrap_or(now);
        first.first_chance.set(Some(since));
        if now.duration_since(since) >= self.patience && !first.starving.replace(true) {
            self.starving.fetch_or(bit(first.address), Relaxed);
        }
    }

    /// Takes the first of a line off the queue, and claims the next.
    fn remove_first(&self, locked: &mut Guard<'_>, first: Entry) -> Option<Entry> {
        let was_armed = first.state.get() == State::Armed;
        let next = locked.queue.remove_first(first);
        if was_armed {
            self.publish_armed(locked);
        }
        if first.starving.get() {
            self.starving
                .store(bits(locked, |other| other.starving.get()), Relaxed);
        }
        next.inspect(|next| next.state.set(State::Claimed))
    }

    /// Takes the step for a waiter that the caller has claimed, and for those behind it, as long as
    /// it is enabled. Arms the first that is left, or wakes it if it is late or the bucket is quiet.
    fn serve<'a>(&'a self, mut locked: Guard<'a>, mut first: Entry) {
        // Nobody else would ever release a claimed waiter.
        let bomb = AbortOnUnwind;
        loop {
            // SAFETY: we have claimed the waiter.
            let enabled = unsafe { first.step.as_ref() }.looks_enabled();
            // Arming in a quiet bucket takes a heavy barrier, which is left to the waiter.
            if first.state.get() == State::ClaimedAndLate || (!enabled && locked.fences_skipped) {
                first.state.set(State::Awake);
                post(locked, first, News::TryAgain).send();
                break;
            }
            if !enabled && self.arm(&locked, first) {
                break;
            }
            // The step may notify, which takes the lock.
            drop(locked);
            // SAFETY: we have claimed the waiter.
            let taken = unsafe { try_step(first) };
            locked = self.lock();
            if taken {
                let next = self.remove_first(&mut locked, first);
                post(locked, first, News::Served).send();
                let Some(next) = next else { break };
                (locked, first) = (self.lock(), next);
            }
        }
        core::mem::forget(bomb);
    }

    /// Arms a waiter whose step the caller may use. If the step is enabled after all, leaves the
    /// waiter as it was and returns false. No fence may have been skipped since the last barrier.
    fn arm(&self, locked: &Guard<'_>, first: Entry) -> bool {
        let before = first.state.replace(State::Armed);
        self.publish_armed(locked);
        // Pairs with the notifier's fence. If that one is earlier, we see its write below. If it is
        // later, the notifier sees our bit, and then our state once it has the lock.
        fence(SeqCst);
        // SAFETY: the waiter is `Armed`, and we hold the lock.
        let enabled = unsafe { first.step.as_ref() }.looks_enabled();
        if enabled {
            first.state.set(before);
            self.publish_armed(locked);
        }
        !enabled
    }

    fn publish_armed(&self, locked: &Guard<'_>) {
        // Ordered by the fence in `arm`. A bit that lingers costs a notifier only the lock.
        self.armed.store(
            bits(locked, |first| first.state.get() == State::Armed),
            Relaxed,
        );
    }

    fn lock(&self) -> Guard<'_> {
        self.locked.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Leaves news for a waiter and unlocks. The waiter may be gone as soon as the news is there.
fn post(locked: Guard<'_>, waiter: Entry, news: News) -> Wake {
    // SAFETY: the waiter returns only after it has seen the news or has taken the lock.
    let wake = unsafe { Signal::post(NonNull::from(&waiter.signal), news) };
    drop(locked);
    wake
}

/// # Safety
///
/// The waiter is `Awake` and this is its thread, or this thread has claimed it.
unsafe fn try_step(waiter: Entry) -> bool {
    let mut step = waiter.step;
    // SAFETY: in those states no other thread uses the step.
    let step = unsafe { step.as_mut() };
    step.looks_enabled() && step.attempt()
}

/// Unwinding would free a waiter that others can still reach.
struct AbortOnUnwind;

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        // Loom reports a failed model by unwinding, and runs none of its threads afterwards.
        if !cfg!(loom) {
            std::process::abort();
        }
    }
}
