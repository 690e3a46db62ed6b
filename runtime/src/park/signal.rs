//! How one thread sleeps until another has news for it.

use core::ptr::NonNull;

use super::Deadline;
use crate::primitive::atomic::AtomicU32;
use crate::primitive::atomic::Ordering::{Acquire, Relaxed, Release};

const SILENT: u32 = 0;

/// Why a sleeper is woken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum News {
    /// The step looked enabled.
    TryAgain = 1,
    /// The step has been taken for the sleeper, which is no longer queued.
    Served = 2,
}

/// A mailbox for one piece of news, owned by the thread that sleeps on it.
pub(super) struct Signal {
    news: AtomicU32,
    #[cfg(loom)]
    owner: loom::thread::Thread,
}

impl Signal {
    pub(super) fn new() -> Self {
        Self {
            news: AtomicU32::new(SILENT),
            #[cfg(loom)]
            owner: loom::thread::current(),
        }
    }

    /// Sleeps until there is news, or the deadline passes.
    pub(super) fn receive(&self, deadline: Option<Deadline>) -> Option<News> {
        loop {
            if let Some(news) = self.take() {
                return Some(news);
            }
            if !system::sleep(&self.news, deadline) {
                return None;
            }
        }
    }

    /// The news, if any has come.
    pub(super) fn take(&self) -> Option<News> {
        // Pairs with the Release in `post`.
        let news = match self.news.load(Acquire) {
            SILENT => return None,
            news if news == News::Served as u32 => News::Served,
            _ => News::TryAgain,
        };
        // The bucket's lock orders this before the next post.
        self.news.store(SILENT, Relaxed);
        Some(news)
    }

    /// Leaves the news. The owner may see it, and free the signal, before it is woken.
    ///
    /// # Safety
    ///
    /// The signal is live until the news is stored.
    pub(super) unsafe fn post(this: NonNull<Self>, news: News) -> Wake {
        // SAFETY: the caller's promise. The store is the last use.
        let this = unsafe { this.as_ref() };
        let wake = Wake(system::target(this));
        // Pairs with the Acquire in `take`, which hands over what a served step acquired.
        this.news.store(news as u32, Release);
        wake
    }
}

/// The system call that a post still owes, to be made once the bucket is unlocked.
#[must_use]
pub(super) struct Wake(system::Target);

impl Wake {
    pub(super) fn send(self) {
        system::wake(self.0);
    }
}

/// `sleep` blocks while the word is `SILENT`. It may return early, and returns false only if the
/// deadline has passed. `wake` does not touch the signal.
#[cfg(all(target_os = "linux", not(loom)))]
mod system {
    use core::ptr;

    use super::{AtomicU32, Deadline, SILENT, Signal};

    pub(super) type Target = *mut u32;

    pub(super) fn target(signal: &Signal) -> Target {
        signal.news.as_ptr()
    }

    pub(super) fn sleep(word: &AtomicU32, deadline: Option<Deadline>) -> bool {
        let timeout = match deadline.map(Deadline::remaining) {
            None => None,
            Some(None) => return false,
            // `SYS_futex` takes two longs, even where libc's `timespec` has a wider `time_t`.
            Some(Some(left)) => Some([
                left.as_secs().min(i32::MAX as u64) as Long,
                left.subsec_nanos() as Long,
            ]),
        };
        // futex(2): the timeout is relative, on the monotonic clock. Success may be spurious, and
        // EAGAIN, EINTR and ETIMEDOUT all call for another look, so the result tells nothing.
        // SAFETY: the word and the timeout outlive the call.
        unsafe {
            libc::syscall(
                libc::SYS_futex,
                word.as_ptr(),
                libc::FUTEX_WAIT | libc::FUTEX_PRIVATE_FLAG,
                SILENT,
                timeout.as_ref().map_or(ptr::null(), ptr::from_ref),
            );
        }
        true
    }

    pub(super) fn wake(word: Target) {
        // SAFETY: a private wake uses the address only as a key. If the memory has been reused for
        // another futex, that one wakes spuriously, which futex(2) tells every user to expect.
        unsafe {
            libc::syscall(
                libc::SYS_futex,
                word,
                libc::FUTEX_WAKE | libc::FUTEX_PRIVATE_FLAG,
                1,
            );
        }
    }

    /// The kernel's `long`, which on x32 is wider than C's.
    #[cfg(target_arch = "x86_64")]
    type Long = i64;
    #[cfg(not(target_arch = "x86_64"))]
    type Long = libc::c_long;
}

#[cfg(all(not(target_os = "linux"), not(loom)))]
mod system {
    use std::time::Instant;

    use parking_lot_core::{DEFAULT_PARK_TOKEN, DEFAULT_UNPARK_TOKEN};

    use super::{AtomicU32, Deadline, Relaxed, SILENT, Signal};

    pub(super) type Target = usize;

    pub(super) fn target(signal: &Signal) -> Target {
        signal.news.as_ptr().addr()
    }

    pub(super) fn sleep(word: &AtomicU32, deadline: Option<Deadline>) -> bool {
        let until = match deadline.map(Deadline::remaining) {
            None => None,
            Some(None) => return false,
            Some(Some(left)) => Instant::now().checked_add(left),
        };
        // The lock of parking_lot's queue orders this load with `wake`.
        let silent = || word.load(Relaxed) == SILENT;
        // SAFETY: the key is ours (see `key`), and no callback panics or calls parking_lot.
        unsafe {
            let key = key(word.as_ptr().addr());
            parking_lot_core::park(key, silent, || {}, |_, _| {}, DEFAULT_PARK_TOKEN, until);
        }
        true
    }

    pub(super) fn wake(address: Target) {
        // SAFETY: the key is ours (see `key`).
        unsafe { parking_lot_core::unpark_all(key(address), DEFAULT_UNPARK_TOKEN) };
    }

    /// A signal's own address may belong to someone else's lock by the time of the wake, and
    /// parking_lot's locks do not expect strangers. So keys are addresses within a static, and
    /// signals that share one wake each other spuriously.
    fn key(address: usize) -> usize {
        const COUNT: usize = 4093;
        static KEYS: [core::sync::atomic::AtomicU8; COUNT] =
            [const { core::sync::atomic::AtomicU8::new(0) }; COUNT];
        KEYS[address % COUNT].as_ptr().addr()
    }
}

#[cfg(loom)]
mod system {
    use loom::thread::{self, Thread};

    use super::{AtomicU32, Deadline, Signal};

    pub(super) type Target = Thread;

    pub(super) fn target(signal: &Signal) -> Target {
        signal.owner.clone()
    }

    pub(super) fn sleep(_word: &AtomicU32, deadline: Option<Deadline>) -> bool {
        if deadline.is_none() {
            thread::park();
        }
        deadline.is_none()
    }

    pub(super) fn wake(owner: Target) {
        owner.unpark();
    }
}
