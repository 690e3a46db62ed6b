//! The barrier on Linux: which mode is in use, and how it changes under running readers.
//!
//! The phase only moves forward, so no change needs a lock:
//!
//! ```text
//! UNDECIDED -> ASYMMETRIC -> LEAVING -> SYMMETRIC
//!     |                                     ^
//!     +-------------------------------------+
//! ```
//!
//! A light barrier skips its fence only in `ASYMMETRIC`. A heavy barrier settles for a fence only in
//! `SYMMETRIC`, where no skipped fence is outstanding.

use core::hint::cold_path;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use core::sync::atomic::{AtomicU8, compiler_fence, fence};

use crossbeam_utils::CachePadded;

use super::{Failed, Mode, kernel};

const UNDECIDED: u8 = 0;
const ASYMMETRIC: u8 = 1;
/// Readers fence again, but one that read `ASYMMETRIC` may still have its store in flight.
const LEAVING: u8 = 2;
const SYMMETRIC: u8 = 3;

/// Padded, since every reader loads it.
static PHASE: CachePadded<AtomicU8> = CachePadded::new(AtomicU8::new(UNDECIDED));

/// The frequent side. Pairs with [`heavy`].
///
/// It makes no call, which would cost its callers registers, so it never chooses the mode. It fences
/// until [`init`](super::init) or a heavy barrier has.
#[inline(always)]
pub(crate) fn light() {
    // The phase is read after the caller's store. So if it reads `ASYMMETRIC`, that store comes
    // before the point where `finish_leaving` fences this thread.
    compiler_fence(SeqCst);
    if PHASE.load(Relaxed) != ASYMMETRIC {
        cold_path();
        // Pairs with the fence or the system call in `heavy`.
        fence(SeqCst);
    }
    compiler_fence(SeqCst);
}

/// The rare side. Pairs with [`light`] and with itself.
///
/// After an error, a later call may succeed, and is then as good as any other.
pub(crate) fn heavy() -> Result<(), Failed> {
    match decided_phase() {
        ASYMMETRIC if kernel::membarrier().is_ok() => return Ok(()),
        SYMMETRIC => {}
        _ => {
            // Release and Acquire: see `decided_phase`. On failure another thread has moved on.
            let _ = PHASE.compare_exchange(ASYMMETRIC, LEAVING, AcqRel, Acquire);
            finish_leaving(kernel::visit_every_cpu)?;
        }
    }
    // Pairs with the fence in `light`, and with this one.
    fence(SeqCst);
    Ok(())
}

pub(super) fn mode() -> Mode {
    match decided_phase() {
        ASYMMETRIC => Mode::Membarrier,
        _ => Mode::Fence,
    }
}

pub(super) fn use_fences() {
    // Release and Acquire: see `decided_phase`.
    let before = PHASE.try_update(AcqRel, Acquire, |phase| match phase {
        UNDECIDED => Some(SYMMETRIC),
        ASYMMETRIC => Some(LEAVING),
        _ => None,
    });
    if before == Ok(ASYMMETRIC) {
        // On failure the phase stays `LEAVING`, and each heavy barrier tries again.
        let _ = finish_leaving(|| kernel::membarrier().or_else(|_| kernel::visit_every_cpu()));
    }
}

/// `ASYMMETRIC` or later.
fn decided_phase() -> u8 {
    // Acquire pairs with the Release in `decide` (the process is registered) and in
    // `finish_leaving` (stores before a skipped fence are visible).
    let phase = PHASE.load(Acquire);
    if phase == UNDECIDED { decide() } else { phase }
}

/// Registers, unless the environment forbids it. Any number of threads may race here, so nobody
/// waits for a thread that `fork` left behind.
#[cold]
fn decide() -> u8 {
    let usable = !kernel::environment_asks_for_fences() && kernel::register().is_ok();
    let choice = if usable { ASYMMETRIC } else { SYMMETRIC };
    // Release and Acquire: see `decided_phase`.
    match PHASE.compare_exchange(UNDECIDED, choice, AcqRel, Acquire) {
        Ok(_) => choice,
        Err(earlier_choice) => earlier_choice,
    }
}

/// Goes from `LEAVING` to `SYMMETRIC`, given a way to run a fence on every other thread.
#[cold]
fn finish_leaving(fence_all_threads: fn() -> Result<(), Failed>) -> Result<(), Failed> {
    // Unlocking reads a flag of its own instead of the phase.
    crate::park::require_fences();
    // Pairs with the fence that each thread is about to run: after it, they read `LEAVING`.
    fence(SeqCst);
    fence_all_threads()?;
    // Pairs with the Acquire in `decided_phase`.
    PHASE.store(SYMMETRIC, Release);
    Ok(())
}
