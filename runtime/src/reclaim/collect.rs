//! Retiring blocks, and reclaiming them in small steps.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;

use super::garbage::Garbage;
use super::inbox::Retired;
use super::local::Local;
use super::pace::{self, BATCH, STEP};
use super::registry::Record;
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

/// Has `reclaim(block)` called once no reader can hold the block.
///
/// It may reclaim earlier blocks, but never unwinds, and never recurses if `reclaim` retires more.
///
/// # Safety
///
/// No reader that protects the block from now on can pass validation (`Hp`), or reach it under a
/// new pin (`Rcu`). It is retired once. `reclaim(block)` is sound on any thread, at any time after
/// the last reader has let go.
#[inline]
pub unsafe fn retire<S: Scheme, T>(block: NonNull<T>, reclaim: unsafe fn(NonNull<T>)) {
    let block = Retired::new(block, reclaim);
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
        let credit = garbage.batch.step(spent);
        // With a backlog, every retire takes a step.
        if garbage.ready() < 2 * BATCH {
            local.grant(credit);
        }
    }
    if may_run_destructors(local) {
        // A batch under RCU waits for the last one. Under HP, the next batch's scan serves both.
        if !S::VALIDATES {
            garbage.sift::<S>();
        }
        let sealed_now = seal_if_due::<S>(&mut garbage);
        // This thread's own guard is likely to be in the way, so look again when that ends.
        if garbage.has_sealed() && (sealed_now || settings::eager()) {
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
            seal_if_due::<S>(&mut garbage);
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

fn seal_if_due<S: Scheme>(garbage: &mut Garbage) -> bool {
    let due = garbage.can_seal::<S>()
        && (settings::eager() || garbage.batch.is_due(S::registry().owners()));
    if due {
        seal::<S>(garbage);
    }
    due
}

fn seal<S: Scheme>(garbage: &mut Garbage) {
    if garbage.ready() == 0 {
        S::registry().adopt(garbage, BATCH);
    }
    // If the barrier fails, the blocks stay fresh and go with the next batch.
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
    let panicked = unsafe { reclaim_each(&mut blocks) };
    local.reclaiming.set(false);
    (local.offspring).set((record.inbox.total() - retired_before) as usize);

    record.count(count, panicked);
    record.garbage().end_step(blocks);
}

/// Empties `blocks`, and returns how many of their destructors panicked.
///
/// # Safety
///
/// No reader holds any of them, and nobody else will reclaim them.
unsafe fn reclaim_each(blocks: &mut Vec<Retired>) -> u64 {
    let mut panicked = 0;
    let mut rest = blocks.drain(..);
    while let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| {
        // SAFETY: by the contract. A block leaves `rest` before it is reclaimed.
        rest.by_ref().for_each(|block| unsafe { block.reclaim() });
    })) {
        if cfg!(loom) {
            // This is how loom reports a race.
            panic::resume_unwind(payload);
        }
        panicked += 1;
        // Dropping a panic's payload can panic too.
        if let Err(second) = panic::catch_unwind(AssertUnwindSafe(|| drop(payload))) {
            std::mem::forget(second);
        }
    }
    panicked
}
