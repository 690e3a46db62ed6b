//! The waiters of one bucket, as lists through their stack frames.
//!
//! Those that wait for the same step of the same word form a *line*, first come, first served.

use core::cell::Cell;
use core::ptr::{self, NonNull};
use std::time::Instant;

use super::signal::Signal;

/// A step that a thread waits to take, on a word that the thread keeps alive.
pub(super) trait Step: Send {
    /// Whether the step would succeed now.
    fn looks_enabled(&self) -> bool;
    /// Tries to take the step. It may call `notify`.
    fn attempt(&mut self) -> bool;
}

/// Who acts next for a waiter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    /// Not first in line. Whoever takes the waiter in front of it off the queue claims it.
    Behind,
    /// First in line, and the step was disabled after a fence. Notifiers must look at it.
    Armed,
    /// First in line, and its own thread is running or has been woken.
    Awake,
    /// First in line, and another thread is using its step, so it cannot leave.
    Claimed,
    /// `Claimed`, and past its deadline: it must be woken whatever the outcome.
    ClaimedAndLate,
    /// Off the queue.
    Gone,
}

/// One waiting thread. Its cells belong to whoever holds the bucket's lock.
pub(super) struct Waiter {
    pub(super) address: usize,
    pub(super) enabled: fn(u64) -> bool,
    /// Belongs to the thread that `state` names, or to the lock's holder while `Armed`.
    pub(super) step: NonNull<dyn Step>,
    pub(super) signal: Signal,
    pub(super) state: Cell<State>,
    /// When a notifier first found it armed and its step enabled.
    pub(super) first_chance: Cell<Option<Instant>>,
    /// It has been losing races for too long.
    pub(super) starving: Cell<bool>,
    behind: Cell<Option<Entry>>,
    /// For the first of a line: the last of that line, unless it is alone.
    last: Cell<Option<Entry>>,
    /// For the first of a line: the first of the next line.
    next_line: Cell<Option<Entry>>,
}

impl Waiter {
    pub(super) fn new(address: usize, enabled: fn(u64) -> bool, step: NonNull<dyn Step>) -> Self {
        Self {
            address,
            enabled,
            step,
            signal: Signal::new(),
            state: Cell::new(State::Gone),
            first_chance: Cell::new(None),
            starving: Cell::new(false),
            behind: Cell::new(None),
            last: Cell::new(None),
            next_line: Cell::new(None),
        }
    }

    /// One function may have two addresses, which only splits a line. Two functions have one
    /// address only if they do the same.
    fn shares_line_with(&self, other: &Self) -> bool {
        self.address == other.address && ptr::fn_addr_eq(self.enabled, other.enabled)
    }
}

/// A pointer to a waiter that is queued, or that cannot return for another reason.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Entry(NonNull<Waiter>);

impl Entry {
    /// # Safety
    ///
    /// No copy is dereferenced after the waiter is dropped, and its cells are used only under the
    /// lock of one bucket.
    pub(super) unsafe fn new(waiter: &Waiter) -> Self {
        Self(NonNull::from(waiter))
    }
}

impl core::ops::Deref for Entry {
    type Target = Waiter;

    fn deref(&self) -> &Waiter {
        // SAFETY: the contract of `new`.
        unsafe { self.0.as_ref() }
    }
}

/// The lines of one bucket.
pub(super) struct Queue {
    first_line: Option<Entry>,
}

// SAFETY: the waiters' cells go with the queue, their steps are `Send`, and the rest is `Sync`.
unsafe impl Send for Queue {}

impl Queue {
    pub(super) const EMPTY: Self = Self { first_line: None };

    /// The first waiter of each line, oldest line first.
    pub(super) fn firsts(&self) -> impl Iterator<Item = Entry> {
        core::iter::successors(self.first_line, |first| first.next_line.get())
    }

    /// Adds a new waiter to the end of its line, and tells whether it is the first.
    pub(super) fn push(&mut self, waiter: Entry) -> bool {
        let Some(first) = self.first_in_line_of(waiter) else {
            self.push_line(waiter);
            return true;
        };
        first
            .last
            .replace(Some(waiter))
            .unwrap_or(first)
            .behind
            .set(Some(waiter));
        false
    }

    /// Removes the first of a line, and returns the new first. The line goes behind the others, so
    /// that lines take turns.
    pub(super) fn remove_first(&mut self, first: Entry) -> Option<Entry> {
        let before = self
            .firsts()
            .find(|line| line.next_line.get() == Some(first));
        match before {
            Some(line) => line.next_line.set(first.next_line.get()),
            None => self.first_line = first.next_line.get(),
        }
        first.state.set(State::Gone);
        let next = first.behind.get()?;
        next.last.set(first.last.get().filter(|&last| last != next));
        self.push_line(next);
        Some(next)
    }

    /// Removes a waiter that is not the first of its line.
    pub(super) fn remove_behind(&mut self, waiter: Entry) {
        let first = self
            .first_in_line_of(waiter)
            .expect("a queued waiter has a line");
        let before = core::iter::successors(Some(first), |other| other.behind.get())
            .find(|other| other.behind.get() == Some(waiter))
            .expect("a queued waiter is in its line");
        before.behind.set(waiter.behind.get());
        if first.last.get() == Some(waiter) {
            first.last.set(Some(before).filter(|&last| last != first));
        }
        waiter.state.set(State::Gone);
    }

    fn first_in_line_of(&self, waiter: Entry) -> Option<Entry> {
        self.firsts().find(|first| first.shares_line_with(&waiter))
    }

    fn push_line(&mut self, first: Entry) {
        let last_line = self.firsts().last();
        match last_line {
            Some(line) => line.next_line.set(Some(first)),
            None => self.first_line = Some(first),
        }
    }
}
