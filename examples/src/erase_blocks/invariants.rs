//! The paper's three invariants, which hold whenever no operation is under way.

use std::collections::HashSet;

use smr_runtime::order::{Token, Unlocked};

use super::Manager;

/// Which of the invariants hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Invariants {
    /// No two logical blocks map to one physical block.
    pub injective: bool,
    /// The header of each physical block in the map names its logical block.
    pub lmapblocks: bool,
    /// Each header that names a logical block is that block's entry in the map.
    pub blockslmap: bool,
}

impl Invariants {
    /// Checks a map, by logical block, against headers, by physical block.
    pub fn of(map: &[Option<usize>], headers: &[Option<usize>]) -> Self {
        let points_back = |from: &[Option<usize>], to: &[Option<usize>]| {
            from.iter().enumerate().all(|(index, target)| {
                target.is_none_or(|target| to.get(target) == Some(&Some(index)))
            })
        };
        let mut seen = HashSet::new();
        Self {
            injective: map.iter().flatten().all(|physical| seen.insert(physical)),
            lmapblocks: points_back(map, headers),
            blockslmap: points_back(headers, map),
        }
    }

    /// Whether all three do.
    pub fn hold(self) -> bool {
        self.injective && self.lmapblocks && self.blockslmap
    }
}

impl Manager {
    /// Checks the invariants. The header lock alone reads the whole map, and keeps it still.
    pub fn invariants(&self, token: &mut Token<'_, Unlocked>) -> Invariants {
        let (headers, _) = self.headers.lock(token);
        let map: Vec<_> = headers.map.iter().map(|entry| **entry).collect();
        Invariants::of(&map, &headers.table.logical().collect::<Vec<_>>())
    }
}
