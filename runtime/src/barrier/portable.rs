//! Real fences on both sides: every system but Linux, and loom.

use super::{Failed, Mode};
use crate::primitive::atomic::{Ordering::SeqCst, fence};

/// The frequent side. Pairs with [`heavy`].
#[inline]
pub(crate) fn light() {
    fence(SeqCst);
}

/// The rare side. Pairs with [`light`] and with itself.
pub(crate) fn heavy() -> Result<(), Failed> {
    fence(SeqCst);
    Ok(())
}

pub(super) fn mode() -> Mode {
    Mode::Fence
}

pub(super) fn use_fences() {}
