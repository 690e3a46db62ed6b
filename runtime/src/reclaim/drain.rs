//! Reclaiming everything: gather every thread's garbage, then work through it on this thread.

use std::time::{Duration, Instant};
use std::{error, fmt};

use super::local::Local;
use super::registry::Record;
use super::scheme::{Reader, Sealed};
use super::{Hp, Rcu, Scheme, collect};

/// Why a drain or [`Rcu::synchronize`] did not finish. No block is lost or freed early by it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DrainError {
    /// This thread holds, or has forgotten, an RCU guard, and would wait for itself.
    GuardHeld,
    /// The call came from the destructor of a retired block, and would wait for itself.
    InDestructor,
    /// The time ran out while waiting for a reader, a destructor or another drain.
    TimedOut,
    /// The system refused the heavy barrier. See [`barrier`](crate::barrier).
    BarrierFailed,
}

impl fmt::Display for DrainError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::GuardHeld => "cannot wait for readers while this thread holds an RCU guard",
            Self::InDestructor => "cannot wait for reclamation inside a retired block's destructor",
            Self::TimedOut => "timed out waiting for another thread",
            Self::BarrierFailed => "the system refused the memory barrier that reclamation needs",
        })
    }
}

impl error::Error for DrainError {}

pub(super) fn check_may_wait<S: Scheme>() -> Result<(), DrainError> {
    // Either scheme: two threads, each draining one from a destructor of the other, would deadlock.
    if Hp::with_local(|it| it.reclaiming.get()) || Rcu::with_local(|it| it.reclaiming.get()) {
        return Err(DrainError::InDestructor);
    }
    let own = S::with_local(Local::attached);
    if !S::VALIDATES && own.is_some_and(|record| !record.reader.is_idle()) {
        return Err(DrainError::GuardHeld);
    }
    Ok(())
}

pub(super) fn drain<S: Scheme>(timeout: Duration) -> Result<(), DrainError> {
    check_may_wait::<S>()?;
    let mut patience = Patience::new(timeout);
    let _moving = loop {
        match S::registry().try_move() {
            Some(moving) => break moving,
            None => patience.wait()?,
        }
    };
    S::with_local(|local| {
        let own = local.record();
        // What was gathered before a timeout is still worth reclaiming.
        let gathered = gather(own, &mut patience);
        let reclaimed = reclaim_own(local, own, &mut patience);
        local.leave_if_exited();
        gathered.and(reclaimed)
    })
}

fn gather<S: Scheme>(own: &Record<S>, patience: &mut Patience) -> Result<(), DrainError> {
    let mut outcome = Ok(());
    for other in S::registry().records().filter(|&it| !std::ptr::eq(it, own)) {
        loop {
            let surrendered = other.garbage().surrender();
            if let Some(blocks) = surrendered {
                own.garbage().add(blocks);
                break;
            }
            if let Err(error) = patience.wait() {
                other.garbage().withdraw_request();
                outcome = Err(error);
                break;
            }
        }
    }
    outcome
}

fn reclaim_own<S: Scheme>(
    local: &Local<S>,
    own: &Record<S>,
    patience: &mut Patience,
) -> Result<(), DrainError> {
    loop {
        let mut garbage = own.garbage();
        garbage.sift::<S>();
        if garbage.can_seal::<S>() {
            (garbage.seal::<S>()).map_err(|_| DrainError::BarrierFailed)?;
        }
        let held_up = !S::VALIDATES && garbage.has_sealed();
        if collect::reclaim_all_ready(local, own, garbage) {
            // Those destructors may have retired more.
            continue;
        }
        if !held_up {
            return Ok(());
        }
        // One of them may also have kept a guard.
        check_may_wait::<S>()?;
        patience.wait()?;
    }
}

/// Waits for threads that will not say when they are done: readers pay nothing to be waited for.
pub(super) struct Patience {
    deadline: Option<Instant>,
    waits: u32,
}

impl Patience {
    pub(super) fn new(timeout: Duration) -> Self {
        Self {
            deadline: Instant::now().checked_add(timeout),
            waits: 0,
        }
    }

    /// Spins at first, and then sleeps for up to a millisecond.
    pub(super) fn wait(&mut self) -> Result<(), DrainError> {
        if self.deadline.is_some_and(|end| Instant::now() >= end) {
            return Err(DrainError::TimedOut);
        }
        self.waits = self.waits.saturating_add(1);
        match self.waits.checked_sub(64) {
            Some(sleeps) if !cfg!(loom) => {
                std::thread::sleep(Duration::from_micros(16 << sleeps.min(6)));
            }
            _ => crate::primitive::spin_loop(),
        }
        Ok(())
    }
}
