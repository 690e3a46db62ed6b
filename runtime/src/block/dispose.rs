//! Retires or frees everything that a block owns, in a loop.

use std::ptr;

use super::Block;
use super::cell::{Raw, destroy, disposal};
use super::kinds::Tags;
use crate::primitive::atomic::AtomicUsize;
use crate::primitive::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use crate::reclaim::raw;

/// Disposes of the block at an address, which the walk owns, and hands the walk its children.
pub(super) type Visit = unsafe fn(usize, &mut Walk);

/// The blocks that are still to be visited. Along a list it allocates nothing.
pub(super) struct Walk {
    next: Option<(Visit, usize)>,
    later: Vec<(Visit, usize)>,
    /// The one link whose target was handed on, or null.
    heir: *const AtomicUsize,
}

impl Walk {
    fn new(heir: *const AtomicUsize) -> Self {
        Self {
            next: None,
            later: Vec::new(),
            heir,
        }
    }

    fn add(&mut self, visit: Visit, address: usize) {
        if address != 0 {
            self.later.extend(self.next.replace((visit, address)));
        }
    }

    fn finish(&mut self) {
        while let Some((visit, address)) = self.next.take().or_else(|| self.later.pop()) {
            // SAFETY: each address comes from a link that owned it, with that link's `Visit`.
            unsafe { visit(address, self) }
        }
    }

    /// Takes over what the links of a detached block own.
    ///
    /// # Safety
    ///
    /// The caller owns `block`, and does this once for it.
    unsafe fn adopt_published<B: Block>(&mut self, block: Raw<B>) {
        // SAFETY: only the caller can retire the block.
        for (word, link) in unsafe { block.words() }.iter().zip(B::LINKS) {
            if ptr::eq(word, self.heir) {
                // The block is about to be retired, and another may then come to lie here.
                self.heir = ptr::null();
            } else {
                self.add(link.retire, freeze(word, link.tags));
            }
        }
    }

    /// Takes over what the links of a block own that no other thread can reach.
    ///
    /// # Safety
    ///
    /// The caller owns `block`, and does this once for it.
    unsafe fn adopt_private<B: Block>(&mut self, block: Raw<B>) {
        // SAFETY: only the caller can free the block.
        for (word, link) in unsafe { block.words() }.iter().zip(B::LINKS) {
            // Relaxed: whatever made the block private ordered every step before this.
            self.add(link.free, link.tags.address(word.load(Relaxed)));
        }
    }
}

/// After a field's destructor has panicked, the other blocks are still freed.
impl Drop for Walk {
    fn drop(&mut self) {
        self.finish();
    }
}

/// Stops a link's pointer from ever changing, and gives it.
fn freeze(word: &AtomicUsize, tags: Tags) -> usize {
    // Acquire pairs with the step that stored the pointer, so the child is seen whole.
    let mut value = word.load(Acquire);
    while !tags.is_frozen(value) {
        let dead = tags.dead.expect("only frozen links lie in a run");
        // AcqRel, as any step: it continues the release sequence that published the child.
        match word.compare_exchange_weak(value, tags.address(value) | dead, AcqRel, Acquire) {
            Ok(_) => break,
            Err(found) => value = found,
        }
    }
    tags.address(value)
}

/// Retires a detached block and all that it owns, except through the link `heir`.
///
/// # Safety
///
/// The caller owns `block`. Its `Promoted` fields are gone, and `TAKEN` says if the `Taken` remain.
#[inline]
pub(super) unsafe fn retire<B: Block, const TAKEN: bool>(block: Raw<B>, heir: *const AtomicUsize) {
    // SAFETY: only the caller can retire the block.
    let words = unsafe { block.words() };
    if !words.iter().all(|word| ptr::eq(word, heir)) {
        // SAFETY: the caller owns the block.
        unsafe { retire_descendants(block, heir) }
    }
    // SAFETY: no link owns the block any more, and its one owner gives it up here.
    unsafe { raw::retire::<B::Scheme, _>(block.0, const { &disposal::<B, TAKEN>() }) }
}

/// # Safety
///
/// As [`Walk::adopt_published`].
#[inline(never)]
unsafe fn retire_descendants<B: Block>(block: Raw<B>, heir: *const AtomicUsize) {
    let mut walk = Walk::new(heir);
    // SAFETY: passed on to the caller.
    unsafe { walk.adopt_published(block) };
    walk.finish();
}

/// # Safety
///
/// See [`Visit`]. The block is a published `B`.
pub(super) unsafe fn visit_to_retire<B: Block>(address: usize, walk: &mut Walk) {
    // SAFETY: the walk owns the block, through a frozen link. No `Managed` ever named it, so it has
    // its `Taken` fields, and it has no `Promoted` ones, since a chain is detached block by block.
    unsafe {
        let block = Raw::<B>::at(address);
        walk.adopt_published(block);
        raw::retire::<B::Scheme, _>(block.0, const { &disposal::<B, true>() });
    }
}

/// Frees a block and all that it owns, at once.
///
/// # Safety
///
/// No other thread can reach them. `PROMOTED` says if this one has its `Promoted` fields.
#[inline]
pub(super) unsafe fn free<B: Block, const PROMOTED: bool>(block: Raw<B>) {
    // SAFETY: the caller owns the block.
    unsafe {
        let mut links = block.words().iter().zip(B::LINKS);
        // Relaxed: as in `adopt_private`.
        if links.all(|(word, link)| link.tags.address(word.load(Relaxed)) == 0) {
            destroy::<B, true, PROMOTED>(block.0);
        } else {
            free_with_descendants::<B, PROMOTED>(block);
        }
    }
}

/// # Safety
///
/// As [`free`].
#[inline(never)]
unsafe fn free_with_descendants<B: Block, const PROMOTED: bool>(block: Raw<B>) {
    let mut walk = Walk::new(ptr::null());
    // SAFETY: the caller owns the block.
    unsafe {
        walk.adopt_private(block);
        destroy::<B, true, PROMOTED>(block.0);
    }
    walk.finish();
}

/// Frees a block whose fields were all moved out, and all that it owns.
///
/// # Safety
///
/// No other thread can reach them.
pub(super) unsafe fn free_emptied<B: Block>(block: Raw<B>) {
    let mut walk = Walk::new(ptr::null());
    // SAFETY: the caller owns the block.
    unsafe {
        walk.adopt_private(block);
        raw::deallocate(block.0);
    }
    walk.finish();
}

/// # Safety
///
/// See [`Visit`]. The block is a `B` that no other thread can reach.
pub(super) unsafe fn visit_to_free<B: Block>(address: usize, walk: &mut Walk) {
    // SAFETY: the walk owns the block. Another block's link owned it, so it has all its fields.
    unsafe {
        let block = Raw::<B>::at(address);
        walk.adopt_private(block);
        destroy::<B, true, true>(block.0);
    }
}
