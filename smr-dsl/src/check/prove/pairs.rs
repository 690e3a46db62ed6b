//! Which two handles can exist at once, zone by zone. It is cheap, and errs towards "can".

use std::collections::BTreeSet;

use crate::check::budget::{Budget, Exhausted};
use crate::check::net::{Bag, Net};

/// A set of places.
#[derive(Clone, Debug, Default)]
struct Places(Vec<u128>);

impl Places {
    fn contains(&self, place: usize) -> bool {
        let words = self.0.as_slice();
        place / 128 < words.len() && words[place / 128] >> (place % 128) & 1 == 1
    }

    /// Whether it was new.
    fn insert(&mut self, place: usize) -> bool {
        if self.contains(place) {
            return false;
        }
        self.0.resize(self.0.len().max(place / 128 + 1), 0);
        self.0[place / 128] |= 1 << (place % 128);
        true
    }

    fn list(&self) -> Vec<usize> {
        let mut places = Vec::new();
        for (index, mut word) in self.0.iter().copied().enumerate() {
            while word != 0 {
                places.push(index * 128 + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
        places
    }

    fn common(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| a & b).collect())
    }

    /// Whether anything was new.
    fn absorb(&mut self, other: &Self) -> bool {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        let mut grew = false;
        for (ours, theirs) in self.0.iter_mut().zip(&other.0) {
            grew |= theirs & !*ours != 0;
            *ours |= theirs;
        }
        grew
    }
}

/// What is known of a reached zone.
#[derive(Clone, Debug)]
struct Company {
    present: Places,
    /// By place: where another handle can stand meanwhile.
    beside: Vec<Places>,
}

impl Company {
    /// Notes a handle at `place` among `others`, and says whether that is news.
    fn admit(&mut self, place: usize, others: &Places) -> bool {
        let arrived = self.present.insert(place);
        let met = self.beside[place].absorb(others);
        if met {
            for other in others.list() {
                self.beside[other].insert(place);
            }
        }
        arrived || met
    }
}

/// By zone; `None` where the word never is.
#[derive(Debug)]
pub struct Pairs(Vec<Option<Company>>);

impl Pairs {
    pub fn new(net: &Net, budget: &mut Budget) -> Result<Self, Exhausted> {
        budget.spend(net.zones.len() * net.places.len())?;
        let nobody = Company {
            present: Places::default(),
            beside: vec![Places::default(); net.places.len()],
        };
        let mut first = nobody.clone();
        for &(place, count) in net.initial.entries() {
            let mut others = first.present.clone();
            if count > 1 {
                others.insert(place);
            }
            first.admit(place, &others);
        }
        let mut pairs = Self(vec![None; net.zones.len()]);
        let init = &net.protocol.init;
        let mut open: BTreeSet<_> = net.zones_in(init.state, init.values).collect();
        for &zone in &open {
            pairs.0[zone] = Some(first.clone());
        }
        // Sweeps the zones in rounds, so that each visit has much to pass on.
        let mut next = 0;
        while let Some(&zone) = open.range(next..).next().or(open.first()) {
            open.remove(&zone);
            pairs.spread(net, zone, &nobody, &mut open, budget)?;
            next = if open.contains(&zone) { zone } else { zone + 1 };
        }
        Ok(pairs)
    }

    /// Applies every move of `zone`, and opens the zones that learn something.
    fn spread(
        &mut self,
        net: &Net,
        zone: usize,
        nobody: &Company,
        open: &mut BTreeSet<usize>,
        budget: &mut Budget,
    ) -> Result<(), Exhausted> {
        let Some(source) = self.0[zone].clone() else {
            return Ok(());
        };
        let here = net.zones[zone];
        budget.spend(8 * net.places.len())?;
        for from in source.present.list() {
            let others = &source.beside[from];
            for (_, rule) in net.moves(from, here.state) {
                budget.spend(10)?;
                let Some(values) = rule.values.intersect(here.values) else {
                    continue;
                };
                for next in net.zones_in(rule.target, rule.image(values)) {
                    let mut grew = self.0[next].is_none();
                    let target = self.0[next].get_or_insert_with(|| nobody.clone());
                    budget.spend(20 + net.places.len() / 4)?;
                    if next != zone {
                        grew |= target.present.absorb(others);
                        for other in others.list() {
                            budget.spend(12 + 4 * others.0.len())?;
                            grew |=
                                target.beside[other].absorb(&source.beside[other].common(others));
                        }
                    }
                    grew |= rule.to.is_some_and(|to| target.admit(to, others));
                    if grew {
                        open.insert(next);
                    }
                }
            }
        }
        Ok(())
    }

    /// The places that can have a handle in `zone`.
    pub fn present(&self, zone: usize) -> Vec<usize> {
        let company = self.0[zone].as_ref();
        company.map_or(Vec::new(), |company| company.present.list())
    }

    /// Whether the handles of `bag` can, two by two, exist in `zone`.
    pub fn admits(&self, zone: usize, bag: &Bag) -> bool {
        let Some(company) = &self.0[zone] else {
            return false;
        };
        let entries = bag.entries();
        entries.iter().enumerate().all(|(index, &(place, count))| {
            let beside = &company.beside[place];
            company.present.contains(place)
                && (count == 1 || beside.contains(place))
                && entries[..index].iter().all(|at| beside.contains(at.0))
        })
    }

    /// The most handles at `place` while those of `bag` exist in `zone`, if that is 0 or 1.
    pub fn limit(&self, zone: usize, bag: &Bag, place: usize) -> Option<u128> {
        let Some(company) = &self.0[zone] else {
            return Some(0);
        };
        let beside = &company.beside[place];
        let fits = |other| other == place || beside.contains(other);
        if !company.present.contains(place) || !bag.places().all(fits) {
            return Some(0);
        }
        (!beside.contains(place)).then_some(1)
    }
}
