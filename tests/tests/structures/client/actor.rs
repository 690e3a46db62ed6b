//! One thread of the client: what it holds, and how it picks its next call.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::fmt::Debug;
use std::hint::black_box;
use std::mem;
use std::ops::Deref;
use std::panic::Location;
use std::rc::Rc;

use fastrand::Rng;
use smr_runtime::Scheme;
use smr_runtime::block::{Managed, Owned, Protected};
use smr_runtime::reclaim::{Guard, without_destructors};

use super::bag::Bag;
use super::keep::Keep;
use super::{Declaration, Forgets, Piece, Tally, World};
use crate::value::Value;

/// A thread has this many sessions, each under one guard and of up to `CALLS` calls.
const SESSIONS: usize = 8;
const CALLS: usize = 50;
/// How deep calls nest inside calls that hold a borrowed token.
const DEPTH: usize = 3;

/// What a thread keeps from one guard to the next.
pub struct Actor<'w, S: Scheme> {
    world: &'w World,
    random: RefCell<Rng>,
    bag: RefCell<Bag>,
    /// Guards that nothing borrows.
    guards: RefCell<Vec<Guard<S>>>,
    tally: RefCell<Tally>,
}

/// The protected blocks of one kind. A call that borrows one holds a count of it.
pub type Hand<'g, B> = RefCell<Vec<Rc<Protected<'g, B>>>>;

/// An actor under one guard.
pub struct Client<'g, D: Declaration> {
    actor: &'g Actor<'g, D::Scheme>,
    instances: &'g [D; 2],
    depth: Cell<usize>,
    pub guard: &'g Guard<D::Scheme>,
    pub main: Hand<'g, D::Main>,
    pub side: Hand<'g, D::Side>,
}

impl<'w, S: Scheme> Actor<'w, S> {
    pub fn new(world: &'w World, seed: u64) -> Self {
        Self {
            world,
            random: RefCell::new(Rng::with_seed(seed)),
            bag: RefCell::default(),
            guards: RefCell::default(),
            tally: RefCell::default(),
        }
    }

    pub fn play<D: Declaration<Scheme = S>>(self, instances: &[D; 2]) -> (Tally, Bag) {
        for _ in 0..SESSIONS {
            let guard = self.spare_guard().unwrap_or_default();
            let client = Client {
                actor: &self,
                instances,
                depth: Cell::new(0),
                guard: &guard,
                main: Hand::default(),
                side: Hand::default(),
            };
            (0..self.below(CALLS)).for_each(|_| client.call());
            drop(client);
            self.guards.borrow_mut().push(guard);
            if !self.one_in(4) {
                self.guards.take();
                S::flush();
            }
        }
        (self.tally.take(), self.bag.take())
    }

    pub fn below(&self, bound: usize) -> usize {
        self.random.borrow_mut().usize(..bound)
    }

    pub fn one_in(&self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    pub fn one_of(&self, calls: &[&dyn Fn()]) {
        calls[self.below(calls.len())]();
    }

    pub fn value(&self) -> Value {
        self.world.ledger.value(0)
    }

    /// Formats a token, which must not follow any pointer that it does not protect.
    pub fn print(&self, token: &dyn Debug) {
        if self.one_in(8) {
            black_box(format!("{token:?}"));
        }
    }

    /// Drops a token, or forgets it.
    pub fn discard<T>(&self, token: T) {
        if self.world.forgets >= Forgets::Tokens && self.one_in(12) {
            mem::forget(token);
        }
    }

    pub fn stow(&self, token: Box<dyn Any + Send>) {
        let evicted = (self.bag.borrow_mut()).put(token, &mut self.random.borrow_mut());
        self.discard(evicted);
    }

    pub fn stowed<T: Any>(&self) -> Option<T> {
        self.bag.borrow_mut().take(&mut self.random.borrow_mut())
    }

    /// Counts an attempt at the step that the caller took.
    #[track_caller]
    pub fn count(&self, succeeded: bool) {
        let mut tally = self.tally.borrow_mut();
        *tally.entry(Location::caller()).or_default() += u64::from(succeeded);
    }

    /// Leaves a token for another thread, or fetches one.
    fn trade(&self) {
        let (mut post, mut random) = (self.world.post.lock().unwrap(), self.random.borrow_mut());
        let fetched = if random.bool() {
            let sent = self.bag.borrow_mut().take_any(&mut random);
            sent.and_then(|token| post.put(token, &mut random))
        } else {
            post.take_any(&mut random)
        };
        drop((post, random));
        fetched.into_iter().for_each(|token| self.stow(token));
    }

    fn spare_guard(&self) -> Option<Guard<S>> {
        let mut guards = self.guards.borrow_mut();
        let index = self.random.borrow_mut().choice(0..guards.len())?;
        Some(guards.swap_remove(index))
    }

    fn on_scheme(&self) {
        let keep = |guard| self.guards.borrow_mut().push(guard);
        self.one_of(&[
            &|| keep(S::guard()),
            &|| drop(self.spare_guard()),
            &|| self.guards.borrow_mut().iter_mut().for_each(Guard::refresh),
            &|| S::flush(),
            // Under RCU it refuses, since a guard is held.
            &|| self.print(&S::drain()),
            &|| {
                if self.world.forgets == Forgets::GuardsToo {
                    mem::forget(S::guard());
                }
            },
        ]);
    }
}

impl<'g, D: Declaration> Deref for Client<'g, D> {
    type Target = Actor<'g, D::Scheme>;

    fn deref(&self) -> &Self::Target {
        self.actor
    }
}

impl<'g, D: Declaration> Client<'g, D> {
    fn call(&self) {
        match self.below(32) {
            0..9 => self.instances[0].visit(self),
            9..12 => self.instances[1].visit(self),
            12..22 => self.on_block::<D::Main>(),
            22..29 => self.on_block::<D::Side>(),
            29 => self.trade(),
            30 => self.on_scheme(),
            _ => without_destructors(|| self.interlude()),
        }
    }

    /// Now and then makes other calls, so that whatever the caller holds goes stale.
    pub fn interlude(&self) {
        let depth = self.depth.get();
        if depth < DEPTH && self.one_in(4 << depth) {
            self.depth.set(depth + 1);
            (0..self.below(10)).for_each(|_| self.call());
            self.depth.set(depth);
        }
    }

    fn on_block<B: Piece<D>>(&self) {
        match self.below(12) {
            0..8 => {
                if let Some(block) = self.any_protected::<B>() {
                    self.print(&block);
                    B::on_protected(&block, self);
                }
            }
            8 => self.discard(self.release::<B>()),
            9 => self.on_owned(self.owned::<B>()),
            _ => self
                .stowed()
                .into_iter()
                .for_each(|it| self.on_managed::<B>(it)),
        }
    }

    fn on_owned<B: Piece<D>>(&self, mut block: Owned<B>) {
        self.print(&block);
        B::on_owned(&mut block, self);
        match self.below(4) {
            0 => B::dismantle(block),
            1 => self.discard(block),
            _ => self.keep(block),
        }
    }

    pub fn on_managed<B: Piece<D>>(&self, mut block: Managed<B>) {
        self.print(&block);
        B::on_managed(&mut block, self);
        match self.below(3) {
            0 => self.discard(block.take()),
            1 => self.discard(block),
            _ => self.stow(Box::new(block)),
        }
    }

    /// A block that came back from a step, or a new one. Either may have others below it.
    pub fn owned<B: Piece<D>>(&self) -> Owned<B> {
        let old = self.one_in(2).then(|| self.stowed()).flatten();
        let mut block = old.unwrap_or_else(|| B::create(self));
        if self.one_in(3) {
            B::on_owned(&mut block, self);
        }
        block
    }

    pub fn maybe_owned<B: Piece<D>>(&self) -> Option<Owned<B>> {
        (!self.one_in(3)).then(|| self.owned())
    }

    pub fn any_protected<B: Piece<D>>(&self) -> Option<Rc<Protected<'g, B>>> {
        let hand = B::hand(self).borrow();
        self.random.borrow_mut().choice(&*hand).cloned()
    }

    /// Takes a block out of the hand, and gives it unless a caller still borrows it.
    pub fn release<B: Piece<D>>(&self) -> Option<Protected<'g, B>> {
        let mut hand = B::hand(self).borrow_mut();
        let index = self.random.borrow_mut().choice(0..hand.len())?;
        Rc::into_inner(hand.swap_remove(index))
    }

    pub fn keep(&self, outcome: impl Keep<'g, D>) {
        outcome.keep(self);
    }

    /// Keeps what a step gave. Every caller must succeed in some seed.
    #[track_caller]
    pub fn step(&self, outcome: Result<impl Keep<'g, D>, impl Keep<'g, D>>) {
        self.count(outcome.is_ok());
        self.keep(outcome);
    }
}
