//! Atomic sections, by Lipton's reduction: right movers, at most one non-mover, then left movers.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use super::{Token, Unlocked};

/// A step that can be delayed past any step of another thread, such as taking a lock.
#[derive(Debug)]
pub enum Right {}

/// A step that can be brought before any step of another thread, such as releasing a lock.
#[derive(Debug)]
pub enum Left {}

/// A step that moves both ways.
#[derive(Debug)]
pub enum Both {}

/// A step that moves neither way.
#[derive(Debug)]
pub enum Neither {}

/// The phase of a section that has taken only right movers.
#[derive(Debug)]
pub enum Growing {}

/// The phase of a section that may take only left movers.
#[derive(Debug)]
pub enum Shrinking {}

mod sealed {
    pub trait Sealed<M> {}
}

/// A section in this phase may take a step of class `M`.
#[diagnostic::on_unimplemented(
    message = "a `{M}` mover cannot follow a release or a non-mover in an atomic section",
    label = "this section is `{Self}`",
    note = "take every lock before releasing any; `smr explain` shows the class of each step"
)]
pub trait Takes<M>: sealed::Sealed<M> {
    /// The phase after the step.
    type Next;
}

macro_rules! phases {
    ($($phase:ident + $mover:ident = $next:ident,)*) => {$(
        impl sealed::Sealed<$mover> for $phase {}
        impl Takes<$mover> for $phase {
            type Next = $next;
        }
    )*};
}

phases! {
    Growing + Right = Growing,
    Growing + Both = Growing,
    Growing + Neither = Shrinking,
    Growing + Left = Shrinking,
    Shrinking + Both = Shrinking,
    Shrinking + Left = Shrinking,
}

/// A section that holds `H` and is in phase `P`. Each `_in` step consumes it and gives the next.
///
/// `'a` borrows every [`Slot`] filled so far, so none is dropped while the section goes on.
#[derive(Debug)]
pub struct Section<'a, H, P>(Token<'a, H>, PhantomData<P>);

impl Token<'_, Unlocked> {
    /// Declares `body` atomic: it compiles only if its steps reduce to one.
    #[inline]
    pub fn atomic<'a, R>(
        &'a mut self,
        body: impl FnOnce(Section<'a, Unlocked, Growing>) -> R,
    ) -> R {
        body(Section(Token(PhantomData), PhantomData))
    }
}

impl<'a, H, P> Section<'a, H, P> {
    /// The section after a step of class `M`.
    ///
    /// # Safety
    ///
    /// The caller takes such a step, and `N` covers what the thread then holds.
    #[doc(hidden)]
    #[inline]
    pub unsafe fn advance<M, N>(self) -> Section<'a, N, P::Next>
    where
        P: Takes<M>,
    {
        Section(Token(PhantomData), PhantomData)
    }
}

/// Where a section keeps a handle. A handle that is still there is dropped with the slot.
#[derive(Debug)]
pub struct Slot<G>(Option<G>);

impl<G> Slot<G> {
    /// An empty slot.
    pub const fn new() -> Self {
        Self(None)
    }

    /// Keeps `handle`.
    #[doc(hidden)]
    #[inline]
    pub fn hold(&mut self, handle: G) -> Held<'_, G> {
        self.0 = Some(handle);
        Held(&mut self.0)
    }
}

impl<G> Default for Slot<G> {
    fn default() -> Self {
        Self::new()
    }
}

/// A handle inside a section. Dropping it releases nothing: an `_in` step or its [`Slot`] does.
#[derive(Debug)]
pub struct Held<'a, G>(&'a mut Option<G>);

const KEPT: &str = "a slot is filled for as long as its `Held` lives";

impl<G> Held<'_, G> {
    /// Takes the handle out of its slot.
    ///
    /// # Safety
    ///
    /// The caller takes a step with it, and advances the section.
    #[doc(hidden)]
    #[inline]
    pub unsafe fn into_handle(held: Self) -> G {
        held.0.take().expect(KEPT)
    }
}

impl<G> Deref for Held<'_, G> {
    type Target = G;

    #[inline]
    fn deref(&self) -> &G {
        self.0.as_ref().expect(KEPT)
    }
}

impl<G> DerefMut for Held<'_, G> {
    #[inline]
    fn deref_mut(&mut self) -> &mut G {
        self.0.as_mut().expect(KEPT)
    }
}
