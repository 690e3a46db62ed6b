//! The layout of a checked structure: tags, alignments and chains.

use super::model::{Action, BlockId, Field, Holder, Kind, KindId, Model};

#[derive(Clone, Debug)]
pub struct Plan {
    /// By kind of link.
    pub tags: Vec<Tags>,
    /// By block.
    pub chains: Vec<Option<Chain>>,
}

/// A state's tag is its index.
#[derive(Clone, Debug)]
pub struct Tags {
    pub bits: u32,
    /// By state.
    pub frozen: Vec<bool>,
    /// The tag of `Dead`, if a block can be retired while this link is not frozen.
    pub dead: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct Chain {
    /// The index of its link in the block.
    pub link: usize,
    /// That link's kind.
    pub kind: KindId,
}

/// Who may touch a field of a published block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    /// Any `Protected` reads it.
    Shared,
    /// `Managed` moves it out.
    Taken,
    /// The unlink of the predecessor moves it out.
    Promoted,
    /// At most `Managed` reads it.
    Kept,
}

impl Group {
    pub const ALL: [Self; 4] = [Self::Shared, Self::Kept, Self::Taken, Self::Promoted];

    pub fn of(field: &Field) -> Self {
        if field.share(Holder::Protected).is_some() {
            Self::Shared
        } else if field.is_whole(Holder::Managed) {
            Self::Taken
        } else if field.is_whole(Holder::Promoter) {
            Self::Promoted
        } else {
            Self::Kept
        }
    }
}

impl Plan {
    /// Whether a kind of link has an enum of states.
    pub fn has_states(&self, model: &Model, kind: KindId) -> bool {
        !model.kinds[kind].stateless || self.tags[kind].dead.is_some()
    }

    /// The least alignment that leaves room for the tags of the links to `block`.
    pub fn alignment(&self, model: &Model, block: BlockId) -> usize {
        let pointing =
            (model.kinds.iter().zip(&self.tags)).filter(|(kind, _)| kind.target == block);
        pointing.map(|(_, tags)| 1 << tags.bits).max().unwrap_or(1)
    }
}

pub fn plan(model: &Model) -> Plan {
    let chains: Vec<_> = (0..model.blocks.len()).map(|it| chain(model, it)).collect();
    let cut_off = cut_off(model);
    let tags = model.kinds.iter().enumerate().map(|(id, kind)| {
        let frozen = kind.frozen();
        // A chain's blocks are unlinked one at a time, each with its own link frozen.
        let in_chain = chains[kind.target].is_some_and(|chain| chain.kind == id);
        let can_die = kind.holder.is_some_and(|block| cut_off[block]) && !in_chain;
        let dead = (can_die && frozen.contains(&false)).then_some(frozen.len());
        let count = frozen.len() + usize::from(dead.is_some());
        Tags {
            bits: count.next_power_of_two().ilog2(),
            frozen,
            dead,
        }
    });
    Plan {
        tags: tags.collect(),
        chains,
    }
}

fn chain(model: &Model, block: BlockId) -> Option<Chain> {
    let links = &model.blocks[block].links;
    let link = (links.iter()).position(|link| model.kinds[link.kind].target == block)?;
    let kind = links[link].kind;
    model.is_chain(block).then_some(Chain { link, kind })
}

/// For each block, whether one can be detached with a link that is not on a run.
fn cut_off(model: &Model) -> Vec<bool> {
    let mut cut_off = vec![false; model.blocks.len()];
    for kind in &model.kinds {
        let below = model.blocks_below(kind.target, |_| true);
        let branches = (model.blocks.iter().zip(&below)).any(|(it, &is)| is && it.links.len() > 1);
        if detaches_a_subtree(kind, branches) {
            for (cut_off, below) in cut_off.iter_mut().zip(below) {
                *cut_off |= below;
            }
        }
    }
    cut_off
}

fn detaches_a_subtree(kind: &Kind, branches: bool) -> bool {
    kind.steps.iter().any(|step| match step.action {
        Action::Replace => !kind.words(step).0,
        Action::Unlink => branches,
        Action::Tag | Action::Insert(_) => false,
    })
}
