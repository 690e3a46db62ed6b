//! What a declaration tells the runtime about its blocks and links.

use std::fmt::Debug;

use super::cell::LinkWords;
use super::dispose::{self, Visit};
use crate::reclaim::Scheme;

/// A kind of block, generated from a `block` declaration.
///
/// # Safety
///
/// Only generated code may implement it. `Self` is aligned for the tags of every link that targets
/// it, `LINKS` describes `Words` one for one, and each view is a transparent wrapper of its token.
/// `Promoted` is `()` unless the block forms a chain, which one root and its own link alone target.
pub unsafe trait Block: Sized + 'static {
    /// The scheme that protects and reclaims it.
    type Scheme: Scheme;
    /// The fields that [`Managed::take`](super::Managed::take) moves out.
    type Taken: Send;

    /// The fields that any `Protected` reads.
    #[doc(hidden)]
    type Shared: Send + Sync;
    /// The fields that are moved out when the block becomes the first of its chain.
    #[doc(hidden)]
    type Promoted: Send;
    /// The remaining fields.
    #[doc(hidden)]
    type Kept: Send;
    #[doc(hidden)]
    type Words: LinkWords;
    #[doc(hidden)]
    const LINKS: &'static [LinkInfo];

    /// The methods of an [`Owned`](super::Owned) block.
    type Owned;
    /// The methods of a [`Protected`](super::Protected) block.
    type Protected<'g>;
    /// The methods of a [`Managed`](super::Managed) block.
    type Managed;
}

/// A kind of link, generated from a `link`, `root` or `cursor` declaration.
///
/// # Safety
///
/// Only generated code may implement it. `TAGS` is true of every step taken on such a link,
/// `Holder` and `Target` have one scheme, and `Steps` is a transparent wrapper of the `Link`.
pub unsafe trait LinkType: Sized + 'static {
    /// The block that has the link. For a root or a cursor, the same as `Target`.
    type Holder: Block;
    /// The block that it points at.
    type Target: Block;
    /// Its states, or `()` if it declares none.
    type State: Copy + Debug + Eq;
    /// Its loads and its steps.
    type Steps<'a, 'g>;

    #[doc(hidden)]
    const TAGS: Tags;
    #[doc(hidden)]
    fn state(tag: usize, word: usize) -> Self::State;
}

/// The scheme of the blocks that `L` points at.
pub(super) type SchemeOf<L> = <<L as LinkType>::Target as Block>::Scheme;

/// How a link's value divides into a tag, in the low bits, and a payload: an address or a word.
#[derive(Clone, Copy, Debug)]
pub struct Tags {
    /// The width of the tag, at most 6.
    pub bits: u32,
    /// The tag of a new link.
    pub init: usize,
    /// A bit for each tag from which the payload can no longer change. None for a root.
    pub frozen: u64,
    /// A bit for each tag whose payload is a word.
    pub words: u64,
    /// The frozen tag that retiring gives to a link that is not frozen, if that can happen.
    pub dead: Option<usize>,
}

impl Tags {
    #[inline]
    pub(super) const fn tag(self, value: usize) -> usize {
        value & ((1 << self.bits) - 1)
    }

    #[inline]
    pub(super) const fn payload(self, value: usize) -> usize {
        value & !((1 << self.bits) - 1)
    }

    #[inline]
    pub(super) const fn is_frozen(self, value: usize) -> bool {
        self.has(self.frozen, value)
    }

    #[inline]
    pub(super) const fn is_word(self, value: usize) -> bool {
        self.has(self.words, value)
    }

    #[inline]
    const fn has(self, set: u64, value: usize) -> bool {
        // Each special case compiles to less than the shift does.
        match (self.bits, set) {
            (_, 0) => false,
            (0, _) => true,
            _ if set.is_power_of_two() => self.tag(value) == set.trailing_zeros() as usize,
            _ => set >> self.tag(value) & 1 == 1,
        }
    }

    /// The address in `value`, or 0 if it holds null or a word.
    #[inline]
    pub(super) const fn address(self, value: usize) -> usize {
        if self.is_word(value) {
            0
        } else {
            self.payload(value)
        }
    }

    /// The payload that holds `word`.
    #[inline]
    #[track_caller]
    pub(super) const fn pack(self, word: usize) -> usize {
        assert!(
            word <= usize::MAX >> self.bits,
            "the word does not fit beside the link's state"
        );
        word << self.bits
    }
}

/// A link of a block, with its target's type erased.
#[derive(Clone, Copy, Debug)]
pub struct LinkInfo {
    pub(super) tags: Tags,
    pub(super) retire: Visit,
    pub(super) free: Visit,
}

impl LinkInfo {
    /// Describes a link of type `L`.
    #[must_use]
    pub const fn of<L: LinkType>() -> Self {
        Self {
            tags: L::TAGS,
            retire: dispose::visit_to_retire::<L::Target>,
            free: dispose::visit_to_free::<L::Target>,
        }
    }
}
