//! Chains: lists that lose blocks only at the root, one at a time, and are never empty.
//!
//! A chain may have a cursor, which owns nothing, and `Promoter` fields. Every block but the first
//! still has those, so no flag records it.
//!
//! A cursor only moves forward, and never names a retired block:
//!
//! - Moved *before* an unlink, it is never behind the root.
//! - Moved *after* one, it may name the detached block until the step returns. Blocks are then
//!   appended only where the cursor is, so the next unlink finds that the cursor has come that far.

use std::{fmt, mem, ptr};

use crossbeam_utils::CachePadded;

use super::cell::{Fields, Raw};
use super::kinds::SchemeOf;
use super::link::publish;
use super::root::Root;
use super::steps::{self, Cases};
use super::{Block, Link, LinkType, Managed, Owned, Protected, Run, Snapshot};
use crate::primitive::atomic::AtomicUsize;
use crate::primitive::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use crate::reclaim::Guard;

/// When an unlink moves the cursor off its victim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cursor {
    /// The chain has no cursor.
    None,
    /// Before it swaps the root, as Michael and Scott do.
    Before,
    /// After it swaps the root, as Doherty, Groves, Luchangco and Moir do.
    After,
}

/// A root of type `L` and its cursor, each on its own cache line.
pub struct Chain<L: LinkType> {
    root: CachePadded<Root<L>>,
    cursor: CachePadded<AtomicUsize>,
}

impl<L: LinkType> Chain<L> {
    /// A chain of one block.
    ///
    /// # Safety
    ///
    /// `L` is the root of a chain with a cursor.
    #[must_use]
    pub unsafe fn with_sentinel(fields: Fields<L::Target>) -> Self {
        // SAFETY: passed on to the caller.
        let root = unsafe { Root::with_sentinel(fields) };
        // Relaxed: nothing is shared yet.
        let cursor = AtomicUsize::new(L::TAGS.address(root.word.load(Relaxed)));
        Self {
            root: CachePadded::new(root),
            cursor: CachePadded::new(cursor),
        }
    }

    /// Borrows the root.
    #[inline]
    #[must_use]
    pub fn root(&self) -> Link<'_, '_, L> {
        let cursor = ptr::from_ref::<AtomicUsize>(&self.cursor).expose_provenance();
        // SAFETY: both lifetimes borrow the chain, and so its structure.
        unsafe { Link::new(&self.root.word, cursor) }
    }

    /// Borrows the cursor.
    ///
    /// # Safety
    ///
    /// `C` is the type of this chain's cursor.
    #[inline]
    #[must_use]
    pub unsafe fn cursor<C: LinkType>(&self) -> Link<'_, '_, C> {
        // SAFETY: both lifetimes borrow the chain. A cursor validates as a root does: neither the
        // block that it names nor any after it has been retired.
        unsafe { Link::new(&self.cursor, 0) }
    }
}

impl<L: LinkType> fmt::Debug for Chain<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Root::fmt(&self.root, f)
    }
}

/// Moves `cursor` from `from` to its successor `to`, unless it is elsewhere.
#[inline]
fn step_off(cursor: &AtomicUsize, from: usize, to: usize) -> bool {
    // As any step: it republishes `to` to the cursor's loads, and a failure acquires the move that
    // came first, which the retirement of `from` must follow.
    cursor.compare_exchange(from, to, AcqRel, Acquire).is_ok()
}

/// Moves the cursor from `from` to the block after it. Whether this call moved it.
///
/// # Safety
///
/// `cursor` is a cursor, and `next` is the index of its chain's link.
#[inline]
pub unsafe fn advance<C: LinkType>(
    cursor: Link<'_, '_, C>,
    next: usize,
    from: &Protected<'_, C::Target>,
) -> bool {
    // SAFETY: the token keeps the block.
    let word = &unsafe { from.block.words() }[next];
    // Acquire pairs with the append. A link of this chain that is not null is frozen.
    let to = C::Target::LINKS[next].tags.address(word.load(Acquire));
    to != 0 && step_off(cursor.word, from.block.address(), to)
}

/// Puts `new` at the end of a chain with a cursor.
///
/// # Errors
///
/// `new`, if the link is not the end.
///
/// # Safety
///
/// `cases` are those of an `insert` step of that chain's link. If the cursor moves after an unlink,
/// it has reached the link's block.
#[inline]
pub unsafe fn append<L: LinkType>(
    link: Link<'_, '_, L>,
    cases: Cases,
    new: Owned<L::Target>,
) -> Result<(), Owned<L::Target>> {
    if steps::exchange(link, cases, 0, new.block.address()).is_err() {
        return Err(new);
    }
    mem::forget(new);
    Ok(())
}

/// As [`append`], if `cursor` names the link's block.
///
/// # Errors
///
/// `new`, if it does not or the link is not the end.
///
/// # Safety
///
/// `cursor` is a cursor, and `cases` are those of an `insert` step of its chain's link.
#[inline]
pub unsafe fn append_at<C: LinkType, L: LinkType>(
    cursor: Link<'_, '_, C>,
    link: Link<'_, '_, L>,
    cases: Cases,
    new: Owned<L::Target>,
) -> Result<(), Owned<L::Target>> {
    // The append releases this load to whoever unlinks the block, who so finds the cursor no earlier.
    if cursor.peek().pointer().address != link.holder {
        return Err(new);
    }
    // SAFETY: the cursor has reached the block.
    unsafe { append(link, cases, new) }
}

/// Unlinks the first block of a chain.
///
/// # Errors
///
/// What the root held, if `run` is not that block alone or has no block after it.
///
/// # Safety
///
/// `root` is a chain's root, `cases` are those of one of its `unlink` steps, `next` is the index of
/// the chain's link, and `order` is as declared. The caller takes the heir's `Promoted` fields.
#[inline]
pub unsafe fn unlink_first<L: LinkType>(
    root: Link<'_, '_, L>,
    cases: Cases,
    next: usize,
    order: Cursor,
    run: Run<'_, '_, L::Target>,
) -> Result<Managed<L::Target>, Snapshot<L>> {
    // SAFETY: a run's first block is protected.
    let own_link = &unsafe { Raw::<L::Target>::at(run.first).words() }[next];
    if run.end == 0 || !ptr::eq(run.last, own_link) {
        return Err(root.peek());
    }
    let move_cursor = || {
        // SAFETY: the root of a chain with a cursor comes from `Chain::root`, which it borrows.
        let cursor = unsafe { &*ptr::with_exposed_provenance::<AtomicUsize>(root.holder) };
        // Acquire, as the failure in `step_off`. The cursor has reached the victim by now, so if it
        // is elsewhere it is past it for good.
        if cursor.load(Acquire) == run.first {
            step_off(cursor, run.first, run.end);
        }
    };
    if order == Cursor::Before {
        // Without this, the cursor might still be behind the victim, and come to it later.
        let found = root.peek();
        if found.pointer().address != run.first {
            return Err(found);
        }
        move_cursor();
    }
    // SAFETY: passed on to the caller.
    let victim = unsafe { steps::unlink(root, cases, run) }?;
    if order == Cursor::After {
        move_cursor();
    }
    Ok(victim)
}

/// A chain's old first block, and the fields moved out of its new one.
type Promotion<B> = (Managed<B>, <B as Block>::Promoted);

/// As [`unlink_first`], and moves the `Promoted` fields out of the heir.
///
/// # Errors
///
/// Those of `unlink_first`.
///
/// # Safety
///
/// As `unlink_first`.
#[inline]
pub unsafe fn promote<L: LinkType>(
    root: Link<'_, '_, L>,
    cases: Cases,
    next: usize,
    order: Cursor,
    run: Run<'_, '_, L::Target>,
    guard: &Guard<SchemeOf<L>>,
) -> Result<Promotion<L::Target>, Snapshot<L>> {
    let _heir = publish(guard, run.end);
    // SAFETY: passed on to the caller.
    let victim = unsafe { unlink_first(root, cases, next, order, run) }?;
    // SAFETY: whoever unlinks the heir acquires our exchange, and so sees the protection. A block
    // becomes the first once, so nobody else reads or drops these fields.
    let promoted = unsafe { Raw::<L::Target>::at(run.end).promoted().read() };
    Ok((victim, promoted))
}
