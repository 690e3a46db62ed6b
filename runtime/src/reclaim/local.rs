//! A thread's own state, from its first operation to its last.
//!
//! The state has no destructor, so it is there for the destructors of other thread-locals in any
//! order. A separate hook gives up the record at exit. An operation after that borrows a record for
//! as long as it needs one.

use std::cell::Cell;

use super::registry::Record;
use super::scheme::{KEY, Reader, Sealed};
use super::{pool, settings};

pub struct Local<S: Sealed> {
    record: Cell<Option<&'static Record<S>>>,
    /// The record's reader, or `DETACHED`.
    #[cfg(not(loom))]
    reader: Cell<&'static S::Reader>,
    /// The weight that can be retired before the next step. It is 0 without a record.
    pub(super) credit: Cell<usize>,
    /// What `credit` was at the last step.
    granted: Cell<usize>,
    /// Whether the end of a guard has work to do.
    unfinished: Cell<bool>,
    /// Whether that work begins with making way for a reader.
    pub(super) crowded: Cell<bool>,
    /// Whether the thread is inside the destructor of one of this scheme's blocks.
    pub(super) reclaiming: Cell<bool>,
    /// How many blocks the destructors of the last step retired.
    pub(super) offspring: Cell<usize>,
    exited: Cell<bool>,
}

impl<S: Sealed> Local<S> {
    pub(super) const fn new() -> Self {
        Self {
            record: Cell::new(None),
            #[cfg(not(loom))]
            reader: Cell::new(Reader::DETACHED),
            credit: Cell::new(0),
            granted: Cell::new(0),
            unfinished: Cell::new(false),
            crowded: Cell::new(false),
            reclaiming: Cell::new(false),
            offspring: Cell::new(0),
            exited: Cell::new(false),
        }
    }

    /// The thread's record, found now if it has none.
    #[inline]
    pub(super) fn record(&self) -> &'static Record<S> {
        match self.record.get() {
            Some(record) => record,
            None => self.attach(),
        }
    }

    #[inline]
    pub(super) fn attached(&self) -> Option<&'static Record<S>> {
        self.record.get()
    }

    /// The record's reader. Whoever finds it in use must ask [`record`](Self::record) instead.
    #[inline]
    pub(super) fn reader(&self) -> &'static S::Reader {
        cfg_select! {
            loom => { &self.record().reader }
            _ => { self.reader.get() }
        }
    }

    fn set_record(&self, record: Option<&'static Record<S>>) {
        self.record.set(record);
        #[cfg(not(loom))]
        (self.reader).set(record.map_or(Reader::DETACHED, |record| &record.reader));
    }

    #[inline]
    pub(super) fn is_unfinished(&self) -> bool {
        self.unfinished.get()
    }

    pub(super) fn set_unfinished(&self, unfinished: bool) {
        self.unfinished.set(unfinished);
        if let Some(record) = self.record.get() {
            record.reader.set_unfinished(KEY, unfinished);
        }
    }

    #[cold]
    fn attach(&self) -> &'static Record<S> {
        crate::barrier::init();
        let record = S::registry().join();
        self.set_record(Some(record));
        if self.exited.get() {
            self.set_unfinished(true);
        } else if !cfg!(loom) && EXIT_HOOK.try_with(|_| ()).is_ok() {
            #[cfg(all(target_os = "linux", not(loom), not(miri)))]
            super::fork::watch();
            if settings::pools() {
                pool::open();
            }
        }
        record
    }

    /// Ends the credit, so that the next retire takes a step, and returns how much was spent.
    pub(super) fn settle(&self) -> usize {
        self.granted.take() - self.credit.take()
    }

    pub(super) fn grant(&self, credit: usize) {
        if !self.exited.get() {
            self.granted.set(credit);
            self.credit.set(credit);
        }
    }

    /// Gives up the record if the exit hook has run, or has the end of a guard try again.
    ///
    /// A forgotten guard keeps the record for good: it cannot be told from a leaked one, through
    /// which a block may have been lent to another thread for `'static`.
    pub(super) fn leave_if_exited(&self) {
        let Some(record) = self.record.get().filter(|_| self.exited.get()) else {
            return;
        };
        let in_use = self.reclaiming.get() || !record.reader.is_idle();
        self.set_unfinished(in_use);
        if !in_use {
            self.set_record(None);
            S::registry().leave(record);
        }
    }

    fn exit(&self) {
        self.exited.set(true);
        self.settle();
        self.leave_if_exited();
    }
}

struct ExitHook;

std::thread_local!(static EXIT_HOOK: ExitHook = const { ExitHook });

impl Drop for ExitHook {
    fn drop(&mut self) {
        super::Hp::with_local(Local::exit);
        super::Rcu::with_local(Local::exit);
        pool::close();
    }
}
