//! What the child of a `fork` inherits: the forking thread's guards and slots, and nothing else.
//!
//! The other threads are gone, so their guards must not hold the child up. Blocks retired before
//! the fork are the parent's to drop, and the child leaks its copies.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::local::Local;
use super::scheme::Sealed;
use super::{Hp, Rcu};

/// Installs the handler. Racing threads may each do so, which is harmless, rather than wait.
pub(super) fn watch() {
    static WATCHING: AtomicBool = AtomicBool::new(false);
    if !WATCHING.load(Relaxed) {
        // SAFETY: the handler neither allocates nor locks, and is run only in a new child.
        let status = unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
        WATCHING.store(status == 0, Relaxed);
    }
}

/// # Safety
///
/// The process has just been forked.
unsafe extern "C" fn in_child() {
    // SAFETY: the child has one thread, and no code that could fork runs under a record's lock.
    unsafe {
        Hp::registry().keep_only(Hp::with_local(Local::attached));
        Rcu::registry().keep_only(Rcu::with_local(Local::attached));
    }
}
