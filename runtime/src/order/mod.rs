//! Lock order and atomic sections, for synchronizers whose protocol says `ordered;`.
//!
//! A thread gets its one [`Token`] from [`enter`]. A step that takes a synchronizer borrows a token
//! for as long as the handle lives, and gives a new token of the synchronizer's level. It may only
//! wait if the token's level is [`Below`] that one. All tokens are zero-sized.

mod section;

use std::cell::Cell;
use std::marker::PhantomData;

pub use section::{Both, Growing, Held, Left, Neither, Right, Section, Shrinking, Slot, Takes};

/// The level of a thread that holds no ordered synchronizer.
#[derive(Debug)]
pub enum Unlocked {}

/// A thread that holds `Self` may wait for a synchronizer of level `L`.
///
/// # Safety
///
/// Only a `levels` declaration implements it, once it is known to have no cycle. Freedom from
/// deadlock relies on that; memory safety does not.
#[diagnostic::on_unimplemented(
    message = "waiting at level `{L}` while holding `{Self}` breaks the lock order",
    label = "this token is not below `{L}`",
    note = "take the locks in the order that `levels` declares, or use the `try_` form"
)]
pub unsafe trait Below<L> {}

// SAFETY: `Unlocked` is no `Level`, so nothing is below it.
unsafe impl<L: Level> Below<L> for Unlocked {}
// SAFETY: both are below `L`.
unsafe impl<A: Below<L>, B: Below<L>, L> Below<L> for (A, B) {}

/// A level of a `levels` declaration.
///
/// # Safety
///
/// As for [`Below`].
pub unsafe trait Level: 'static {}

/// Proof that this thread holds no ordered synchronizer above `H`.
///
/// `H` is [`Unlocked`], a level, or a pair of these after a step that did not wait.
pub struct Token<'a, H>(PhantomData<(&'a (), *mut H)>);

impl<H> std::fmt::Debug for Token<'_, H> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Token<{}>", std::any::type_name::<H>())
    }
}

/// The token that a step gives.
///
/// # Safety
///
/// The caller has borrowed the thread's newest token for `'a`, and `H` covers what the thread holds.
#[doc(hidden)]
#[inline]
pub unsafe fn next_token<'a, H>() -> Token<'a, H> {
    Token(PhantomData)
}

#[cfg(not(loom))]
std::thread_local!(static ENTERED: Cell<bool> = const { Cell::new(false) });
#[cfg(loom)]
loom::thread_local!(static ENTERED: Cell<bool> = Cell::new(false));

/// Runs `body` with the thread's token. No handle that was taken with it outlives `body`.
///
/// # Panics
///
/// If the thread is already inside `enter`: a second token would hide what the first holds. Pass the
/// token down instead.
#[inline]
#[track_caller]
pub fn enter<R>(body: impl FnOnce(&mut Token<'_, Unlocked>) -> R) -> R {
    struct Leave;

    impl Drop for Leave {
        #[inline]
        fn drop(&mut self) {
            ENTERED.with(|entered| entered.set(false));
        }
    }

    let nested = ENTERED.with(|entered| entered.replace(true));
    assert!(
        !nested,
        "this thread already has a lock-order token; pass that one down"
    );
    let _leave = Leave;
    body(&mut Token(PhantomData))
}
