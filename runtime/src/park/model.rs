//! Waiting inside a user's loom model.
//!
//! A waiter really blocks, so a missing `notify` is reported as a deadlock. The list of sleepers is
//! hidden from loom, which runs a model's threads one at a time on one system thread. It adds no
//! branch, and the only happens-before edge goes from a notifier to a thread that was asleep.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};

use loom::thread::{self, Thread};

use super::Deadline;

struct Sleeper {
    address: usize,
    enabled: fn(u64) -> bool,
    thread: Thread,
}

std::thread_local! {
    static SLEEPERS: RefCell<Vec<Sleeper>> = const { RefCell::new(Vec::new()) };
}

pub(crate) fn wait(
    address: usize,
    load: impl Fn() -> u64 + Send,
    enabled: fn(u64) -> bool,
    mut attempt: impl FnMut() -> bool + Send,
    deadline: Option<Deadline>,
) -> bool {
    loop {
        if !enabled(load()) {
            if deadline.is_some() {
                // Time may run out at any moment. Yielding lets a loop of timed waits progress.
                thread::yield_now();
                return enabled(load()) && attempt();
            }
            // Loom switches threads before an access, never after, so no write follows that load.
            sleep(address, enabled);
        } else if attempt() {
            return true;
        }
    }
}

fn sleep(address: usize, enabled: fn(u64) -> bool) {
    let me = thread::current();
    let thread = me.clone();
    SLEEPERS.with_borrow_mut(|all| {
        all.push(Sleeper {
            address,
            enabled,
            thread,
        })
    });
    thread::park();
    let mut took_users_token = false;
    while SLEEPERS.with_borrow(|all| all.iter().any(|other| other.thread.id() == me.id())) {
        took_users_token = true;
        thread::park();
    }
    if took_users_token {
        me.unpark();
    }
}

pub(crate) fn notify(address: usize, word: u64) {
    SLEEPERS.with_borrow_mut(|all| {
        for sleeper in all.extract_if(.., |s| s.address == address && (s.enabled)(word)) {
            // A model that failed earlier on this system thread leaves its sleepers behind.
            if execution_of(&sleeper.thread) == execution_of(&thread::current()) {
                sleeper.thread.unpark();
            }
        }
    });
}

/// The number of the execution that a thread belongs to. Loom shows it only as the first thing that
/// a thread's id hashes.
fn execution_of(thread: &Thread) -> u64 {
    struct FirstWord(Option<usize>);

    impl Hasher for FirstWord {
        fn write(&mut self, _: &[u8]) {}

        fn write_usize(&mut self, word: usize) {
            self.0.get_or_insert(word);
        }

        fn finish(&self) -> u64 {
            self.0.unwrap_or(0) as u64
        }
    }

    let mut hasher = FirstWord(None);
    thread.id().hash(&mut hasher);
    hasher.finish()
}
