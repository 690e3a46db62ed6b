//! Retiring blocks, and reclaiming them in small steps.

use std::cell::Cell;
use std::ptr::NonNull;
use std::time::Instant;

use super::garbage::Garbage;
use super::local::Local;
use super::pace::{self, BATCH, STEP};
use super::registry::Record;
use super::retired::{Disposal, Retired, reclaim_each};
use super::sync::{MutexGuard, per_thread};
use super::{Scheme, pool, settings, twin};

per_thread!(static POSTPONED: Cell<bool> = Cell::new(false));

/// Runs `f`, during which this thread's retires and guards run no destructor of a retired block.
///
/// Use it around operations made while holding a lock that such a destructor might take. The blocks
/// wait for this thread's next retire outside it, or for [`Scheme::flush`] or [`Scheme::drain`],
/// which run destructors wherever they are called.
pub fn without_destructors<R>(f: impl FnOnce() -> R) -> R {
    struct Restore(bool);

    impl Drop for Restore {
        fn drop(&mut self) {
            if !twin::model_failed() {
                POSTPONED.with(|postponed| postponed.set(self.0));
            }
        }
    }

    let _restore = Restore(POSTPONED.with(|postponed| postponed.replace(true)));
    f()
}

/// Disposes of the block once no reader can hold it.
///
/// It may reclaim earlier blocks, but never unwinds, and never recurses if a disposal retires more.
///
/// # Safety
///
/// No reader that protects the block from now on can pass validation (`Hp`), or reach it under a
/// new pin (`Rcu`). It is retired once. The disposal is made for `T`, and is sound on any thread, at
/// any time after the last reader has let go.
#[inline]
pub unsafe fn retire<S: Scheme, T>(block: NonNull<T>, disposal: &'static Disposal) {
    let block = Retired::new(block, disposal);
    let weight = const { pace::weight::<T>() };
    S::with_local(|local| match local.credit.get().checked_sub(weight) {
        Some(credit) => {
            local.credit.set(credit);
            // SAFETY: there is credit only with a record, and it is granted under the record's lock
            // for fewer than `STRIDE` blocks.
            unsafe { local.attached().unwrap_unchecked().inbox.push(block) };
        }
        None => retire_and_step(local, block, weight),
    });
}

#[cold]
#[inline(never)]
fn retire_and_step<S: Scheme>(local: &Local<S>, block: Retired, weight: usize) {
    let record = local.record();
    // SAFETY: this thread owns the record, and the last credit paid for fewer than `STRIDE` blocks.
    unsafe { record.inbox.push(block) };
    let mut garbage = record.garbage();
    let spent = local.settle().saturating_add(weight);
    if settings::eager() {
        pool::close();
    } else {
        let credit = garbage.batch.step(spent, Instant::now());
        // With a backlog, every retire takes a step.
        if garbage.ready() < 2 * BATCH {
            local.grant(credit);
        }
    }
    S::registry().answer(record);
    if may_run_destructors(local) {
        // A batch under RCU waits for the last one. Under HP, the next batch's scan serves both.
        if !S::VALIDATES {
            garbage.sift::<S>();
        }
        let urgent = seal_if_due(record, &mut garbage);
        // This thread's own guard is likely to be in the way, so look again when that ends.
        if garbage.has_sealed() && (urgent || settings::eager()) {
            local.set_unfinished(true);
        }
        if !garbage.can_seal::<S>() && garbage.batch.is_overgrown() {
            local.set_unfinished(true);
            local.crowded.set(true);
        }
        step(local, record, garbage);
    } else {
        drop(garbage);
    }
    local.leave_if_exited();
}

/// Finishes, at the end of a guard, what a retire under it could not.
#[cold]
#[inline(never)]
pub(super) fn finish<S: Scheme>(local: &Local<S>) {
    if let Some(record) = local.attached().filter(|_| may_run_destructors(local)) {
        local.set_unfinished(false);
        if local.crowded.take() {
            // The reader in the way is most often one that lost its CPU. Offer it this one, at a
            // point where this thread holds up nobody in turn.
            std::thread::yield_now();
        }
        let mut garbage = record.garbage();
        if garbage.has_sealed() {
            garbage.sift::<S>();
            seal_if_due(record, &mut garbage);
            step(local, record, garbage);
        }
    }
    local.leave_if_exited();
}

pub(super) fn flush<S: Scheme>() {
    S::with_local(|local| {
        if local.reclaiming.get() {
            return;
        }
        let record = local.record();
        let mut garbage = record.garbage();
        garbage.sift::<S>();
        if garbage.can_seal::<S>() {
            seal::<S>(&mut garbage);
        }
        local.set_unfinished(garbage.has_sealed());
        reclaim_all_ready(local, record, garbage);
        local.leave_if_exited();
    });
}

fn may_run_destructors<S: Scheme>(local: &Local<S>) -> bool {
    !local.reclaiming.get() && !POSTPONED.with(Cell::get)
}

/// Moves the roll call on, and seals the rest if it cannot wait. Returns whether it could not.
fn seal_if_due<S: Scheme>(record: &Record<S>, garbage: &mut Garbage) -> bool {
    let threads = S::registry().owners();
    let is_due = |garbage: &Garbage| settings::eager() || garbage.batch.is_due(threads);
    let urgent = garbage.can_seal::<S>() && is_due(garbage);
    if garbage.batch.take_turn_at_roll(threads) || urgent {
        garbage.seal_if_answered::<S>();
        if garbage.can_call_roll() {
            // These may have to wait, so they must leave the thread with no more than a batch.
            let room = BATCH.saturating_sub(garbage.len());
            S::registry().adopt(garbage, room);
            garbage.call_roll::<S>();
            S::registry().answer(record);
            garbage.seal_if_answered::<S>();
        }
    }
    if urgent && garbage.can_seal::<S>() && is_due(garbage) {
        seal::<S>(garbage);
    }
    urgent
}

fn seal<S: Scheme>(garbage: &mut Garbage) {
    if garbage.ready() == 0 {
        S::registry().adopt(garbage, BATCH);
    }
    // If the barrier fails, the blocks go with the next batch.
    let _ = garbage.seal::<S>();
}

/// Reclaims every ready block, and returns whether there was one.
pub(super) fn reclaim_all_ready<'r, S: Scheme>(
    local: &Local<S>,
    record: &'r Record<S>,
    mut garbage: MutexGuard<'r, Garbage>,
) -> bool {
    let any = garbage.ready() > 0;
    while garbage.ready() > 0 {
        step(local, record, garbage);
        garbage = record.garbage();
    }
    any
}

/// Reclaims a few ready blocks. They leave the garbage first, and it is unlocked while they go.
fn step<S: Scheme>(local: &Local<S>, record: &Record<S>, mut garbage: MutexGuard<'_, Garbage>) {
    if garbage.ready() == 0 {
        return;
    }
    // However many blocks each destructor retires, the steps keep up.
    let mut blocks = garbage.begin_step(STEP.max(local.offspring.get()));
    drop(garbage);

    let (count, retired_before) = (blocks.len(), record.inbox.total());
    local.reclaiming.set(true);
    // SAFETY: the blocks were ready, and are in no other list.
    let panicked = unsafe { reclaim_each(&blocks) };
    blocks.clear();
    local.reclaiming.set(false);
    (local.offspring).set((record.inbox.total() - retired_before) as usize);

    record.count(count, panicked);
    record.garbage().end_step(blocks);
}
