//! The calls that every link has, and arguments for its steps: mostly fitting, often stale or foreign.

use std::rc::Rc;

use smr_runtime::block::{Link, LinkType, Pointer, Protected, Run};

use super::{Client, Declaration, Piece};

impl<'g, D: Declaration> Client<'g, D> {
    /// Reads `link` in one of the ways that need no generated method.
    pub fn read<L: LinkType<Target: Piece<D>>>(&self, link: Link<'_, 'g, L>) {
        self.print(&link);
        let seen = link.read(self.guard);
        self.interlude();
        self.print(&(seen, seen.run()));
        self.one_of(&[
            &|| self.keep(*seen),
            &|| self.keep(seen.follow()),
            &|| self.keep(seen.follow_reusing(self.release())),
            &|| self.with_run(link, &|run| self.keep(link.load_past(run, self.guard))),
        ]);
    }

    /// What a step on `link` might expect.
    pub fn expected<L: LinkType<Target: Piece<D>>>(
        &self,
        link: Link<'_, 'g, L>,
    ) -> Pointer<L::Target> {
        let pointer = match self.below(10) {
            0 => self.stowed().unwrap_or(Pointer::null()),
            1 => self.any_protected().as_deref().into(),
            _ => link.peek().into(),
        };
        self.interlude();
        pointer
    }

    /// The protected block at `pointer`, or at times any other.
    pub fn protected_at<B: Piece<D>>(&self, pointer: Pointer<B>) -> Option<Rc<Protected<'g, B>>> {
        let is_there = |block: &&Rc<Protected<'g, B>>| Pointer::from(&***block) == pointer;
        let found = B::hand(self).borrow().iter().find(is_there).cloned();
        let found = found.filter(|_| !self.one_in(8));
        found.or_else(|| self.any_protected())
    }

    /// Calls `then` with the block that `link` points at, or at times with any other.
    pub fn with_target<L: LinkType<Target: Piece<D>>>(
        &self,
        link: Link<'_, 'g, L>,
        then: &dyn Fn(&Protected<'g, L::Target>),
    ) {
        let seen = link.read(self.guard);
        self.keep(seen.follow());
        if let Some(block) = self.protected_at(seen.pointer()) {
            self.interlude();
            then(&block);
        }
    }

    /// Calls `then` with a run from such a block. Only its first block is sure to be protected.
    pub fn with_run<L: LinkType<Target: Piece<D>>>(
        &self,
        link: Link<'_, 'g, L>,
        then: &dyn Fn(Run<'_, 'g, L::Target>),
    ) {
        self.with_target(link, &|first| {
            let Some(mut run) = Piece::run(first, self) else {
                // That may freeze it for another time.
                return Piece::on_protected(first, self);
            };
            while self.one_in(2) {
                self.keep(link.load_past(run, self.guard));
                self.interlude();
                let end = self.protected_at(run.end());
                let more = end.as_deref().and_then(|end| Piece::run(end, self));
                run = more.and_then(|more| run.join(more)).unwrap_or(run);
            }
            self.interlude();
            then(run);
        });
    }
}
