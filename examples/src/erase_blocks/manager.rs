//! `read`, `write` and wear leveling, as in the paper's Fig. 8.

use smr_runtime::order::{Slot, Token, Unlocked};
use smr_runtime::split::{self, FirstHalf, SecondHalf};

use super::flash::{Content, EMPTY, HeaderTable, Move, PhysicalBlock};
use super::locks::{Block, Guard, Headers, Lock};

/// One entry of the paper's `LMap`: the physical block of a logical one.
type Mapping = Option<usize>;

/// Logical blocks over a flash device, for any number of threads.
#[derive(Debug)]
pub struct Manager {
    pub(super) headers: Lock<Headers, UnderHeaders>,
    pub(super) blocks: Box<[Lock<Block, UnderBlock>]>,
}

/// What the header lock guards.
#[derive(Debug)]
pub(super) struct UnderHeaders {
    pub table: HeaderTable,
    pub map: Vec<FirstHalf<Mapping>>,
}

/// What the lock of a logical block guards.
#[derive(Debug)]
pub(super) struct UnderBlock {
    pub physical: Option<PhysicalBlock>,
    pub map: SecondHalf<Mapping>,
}

impl Manager {
    /// So many logical blocks, on a device with `spare` more physical ones.
    pub fn new(logical: usize, spare: usize) -> Self {
        let (map, halves): (Vec<_>, Vec<_>) = (0..logical).map(|_| split::divide(None)).unzip();
        Self {
            headers: Lock::new(UnderHeaders {
                table: HeaderTable::new(logical + spare),
                map,
            }),
            blocks: halves
                .into_iter()
                .map(|map| {
                    Lock::new(UnderBlock {
                        physical: None,
                        map,
                    })
                })
                .collect(),
        }
    }

    /// The content of a logical block. It takes only that block's lock.
    pub fn read(&self, logical: usize, token: &mut Token<'_, Unlocked>) -> Content {
        token.atomic(|section| {
            let mut slot = Slot::new();
            let (block, _) = self.blocks[logical].lock_in(section, &mut slot);
            block
                .map
                .and(block.physical.as_ref())
                .map_or(EMPTY, PhysicalBlock::read)
        })
    }

    /// Replaces the content of a logical block. The header lock is released before the device is written.
    pub fn write(&self, logical: usize, content: Content, token: &mut Token<'_, Unlocked>) {
        token.atomic(|section| {
            let mut outer = Slot::new();
            let (mut headers, section) = self.headers.lock_in(section, &mut outer);
            let mut inner = Slot::new();
            let (mut block, section) = self.blocks[logical].lock_in(section, &mut inner);
            let UnderBlock { physical, map } = &mut **block;
            let physical = physical.get_or_insert_with(|| {
                let fresh = headers
                    .table
                    .map_fresh(logical)
                    .expect("there is a physical block for each logical one");
                *headers.map[logical].join(map) = Some(fresh.number());
                fresh
            });
            headers.table.record_wear(physical);
            let _ = Guard::unlock_in(headers, section);
            physical.write(content);
        });
    }

    /// Moves one logical block if wear differs by `threshold` erases, and tells whether it did.
    ///
    /// No `read` or `write` can tell, and those of other blocks go on, bar a `write`'s first moment.
    pub fn level_wear(&self, threshold: u64, token: &mut Token<'_, Unlocked>) -> bool {
        token.atomic(|section| {
            let mut outer = Slot::new();
            let (mut headers, section) = self.headers.lock_in(section, &mut outer);
            let Some(suggestion) = headers.table.suggest_move(threshold) else {
                return false;
            };
            let (Move::ToWorn(logical) | Move::ToFresh(logical)) = suggestion;
            let mut inner = Slot::new();
            let (mut block, _) = self.blocks[logical].lock_in(section, &mut inner);
            let to = match suggestion {
                Move::ToWorn(_) => headers.table.map_worn(logical),
                Move::ToFresh(_) => headers.table.map_fresh(logical),
            };
            let (from, mut to) = block
                .physical
                .take()
                .zip(to)
                .expect("a move is from a mapped block to a free one");
            to.write(from.read());
            *headers.map[logical].join(&mut block.map) = Some(to.number());
            headers.table.unmap(from);
            block.physical = Some(to);
            true
        })
    }

    /// The erase count of each physical block.
    pub fn erase_counts(&mut self) -> Vec<u64> {
        let mapped = self
            .blocks
            .iter_mut()
            .filter_map(|block| block.get_mut().physical.as_ref());
        let mut blocks: Vec<_> = mapped
            .chain(self.headers.get_mut().table.unmapped())
            .collect();
        blocks.sort_by_key(|block| block.number());
        blocks.into_iter().map(PhysicalBlock::erases).collect()
    }
}
