//! Which two handles can exist at once, zone by zone. It is cheap, and errs towards "can".

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::budget::{Budget, Exhausted};
use crate::net::{Bag, Net};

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

    /// Adds the places that are in both `a` and `b`, and says whether any was new.
    fn absorb_common(&mut self, a: &Self, b: &Self) -> bool {
        let mut index = if a.0.len() < b.0.len() {
            a.0.len()
        } else {
            b.0.len()
        };
        if self.0.len() < index {
            self.0.resize(index, 0);
        }
        let (ours, a, b, mut news) = (self.0.as_mut_slice(), a.0.as_slice(), b.0.as_slice(), 0);
        while index > 0 {
            index -= 1;
            news |= a[index] & b[index] & !ours[index];
            ours[index] |= a[index] & b[index];
        }
        news != 0
    }

    fn absorb(&mut self, other: &Self) -> bool {
        self.absorb_common(other, other)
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
        let known = &self.beside[place].0;
        let fresh = others
            .0
            .iter()
            .enumerate()
            .map(|(at, word)| word & !known.get(at).unwrap_or(&0));
        let fresh = Places(fresh.collect());
        for other in fresh.list() {
            self.beside[other].insert(place);
        }
        self.beside[place].absorb(others) || arrived || fresh.0.iter().any(|&word| word != 0)
    }
}

/// By zone; `None` where the word never is.
#[derive(Debug)]
pub struct Pairs(Vec<Option<Arc<Company>>>);

impl Pairs {
    pub fn new(net: &Net, budget: &mut Budget) -> Result<Self, Exhausted> {
        budget.spend(4 * net.zones.len() * net.places.len())?;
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
        let (first, mut pairs) = (Arc::new(first), Self(vec![None; net.zones.len()]));
        let init = &net.protocol.init;
        let mut open = BTreeSet::new();
        open.extend(net.zones_in(init.state, init.values));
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

    /// Knows nothing: any two handles may exist anywhere.
    pub fn any(net: &Net, budget: &mut Budget) -> Result<Self, Exhausted> {
        let count = net.places.len();
        budget.spend(count * (20 + count / 32))?;
        let mut present = Places::default();
        (0..count).for_each(|place| _ = present.insert(place));
        let beside = vec![present.clone(); count];
        Ok(Self(vec![
            Some(Arc::new(Company { present, beside }));
            net.zones.len()
        ]))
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
        budget.spend(12 * net.places.len())?;
        for from in source.present.list() {
            let others = &source.beside[from];
            for (_, rule) in net.moves(from, here.state) {
                budget.spend(10)?;
                let Some(values) = rule.values.intersect(here.values) else {
                    continue;
                };
                for next in net.zones_in(rule.target, rule.image(values)) {
                    let mut grew = self.0[next].is_none();
                    let target =
                        Arc::make_mut(self.0[next].get_or_insert_with(|| Arc::new(nobody.clone())));
                    budget.spend(40 + net.places.len() / 16)?;
                    if next != zone {
                        grew |= target.present.absorb(others);
                        let listed = others.list();
                        budget.spend(listed.len() * (4 + others.0.len() / 2))?;
                        for other in listed {
                            grew |=
                                target.beside[other].absorb_common(&source.beside[other], others);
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
