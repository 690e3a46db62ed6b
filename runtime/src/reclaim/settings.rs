//! The eager mode and the pool's switch, read from the environment once.

use std::env;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

use super::local::Local;
use super::scheme::Sealed;
use super::{Hp, Rcu, pool};

/// Bits are only ever set, and guard no other data.
static SETTINGS: AtomicU8 = AtomicU8::new(0);
const READ: u8 = 1;
const EAGER: u8 = 2;
const NO_POOL: u8 = 4;

/// Makes every retire reclaim all it can, for the rest of the process. This is for tests.
///
/// A block is then back with the allocator as soon as its last reader lets go, so a test meets
/// reused addresses at once, and a sanitizer sees every free. Each retire may cost a heavy barrier.
/// Threads that are already retiring blocks follow within 64 more.
///
/// `SMR_RECLAIM=eager` in the environment does the same.
pub fn enable_eager_mode() {
    SETTINGS.fetch_or(EAGER, Relaxed);
    if !cfg!(loom) {
        Hp::with_local(Local::settle);
        Rcu::with_local(Local::settle);
        pool::close();
    }
}

pub(super) fn eager() -> bool {
    cfg!(loom) || settings() & EAGER != 0
}

pub(super) fn pools() -> bool {
    settings() & (EAGER | NO_POOL) == 0
}

fn settings() -> u8 {
    let settings = SETTINGS.load(Relaxed);
    if settings & READ == 0 {
        read_environment()
    } else {
        settings
    }
}

#[cold]
fn read_environment() -> u8 {
    let says = |name, word| env::var_os(name).is_some_and(|it| it.eq_ignore_ascii_case(word));
    let mut found = READ;
    if says("SMR_RECLAIM", "eager") {
        found |= EAGER;
    }
    if says("SMR_POOL", "off") || says("SMR_POOL", "0") || memory_is_checked() {
        found |= NO_POOL;
    }
    SETTINGS.fetch_or(found, Relaxed) | found
}

/// Whether a tool is looking for uses after free, which a pool would hide from it.
fn memory_is_checked() -> bool {
    let under_memcheck = env::var("LD_PRELOAD").is_ok_and(|it| it.contains("vgpreload_memcheck"));
    cfg!(any(miri, smr_sanitized)) || under_memcheck
}
