//! How many handles stand at each place.

/// As many handles as anyone could ask for.
pub const MANY: u128 = u128::MAX;

/// Places with their counts, in order of place; no count is 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bag(Vec<(usize, u128)>);

impl Bag {
    /// One handle for each mention of a place.
    pub fn of(places: &[usize]) -> Self {
        let mut bag = Self::default();
        places.iter().for_each(|&place| bag.add(place));
        bag
    }

    pub fn entries(&self) -> &[(usize, u128)] {
        &self.0
    }

    pub fn places(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        self.0.iter().map(|entry| entry.0)
    }

    /// The number of places in use.
    pub fn width(&self) -> usize {
        self.0.len()
    }

    /// Where `place` is or belongs. Written out because the checker runs unoptimized in the macro.
    fn position(&self, place: usize) -> (usize, bool) {
        let entries = self.0.as_slice();
        let (mut low, mut high) = (0, entries.len());
        while low < high {
            let middle = (low + high) / 2;
            if entries[middle].0 < place {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        (low, low < entries.len() && entries[low].0 == place)
    }

    pub fn count(&self, place: usize) -> u128 {
        match self.position(place) {
            (index, true) => self.0[index].1,
            _ => 0,
        }
    }

    pub fn set(&mut self, place: usize, count: u128) {
        match (self.position(place), count) {
            ((index, true), 0) => drop(self.0.remove(index)),
            ((index, true), _) => self.0[index].1 = count,
            (_, 0) => {}
            ((index, false), _) => self.0.insert(index, (place, count)),
        }
    }

    pub fn add(&mut self, place: usize) {
        self.set(place, self.count(place).saturating_add(1));
    }

    /// Removes one handle, if there is one.
    pub fn remove(&mut self, place: usize) {
        let count = self.count(place);
        if count != MANY && count != 0 {
            self.set(place, count - 1);
        }
    }

    /// Whether this has at least the handles of `other`.
    pub fn covers(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.0.as_slice(), other.0.as_slice());
        let (mut i, mut j) = (0, 0);
        while j < theirs.len() {
            if i == ours.len() || ours[i].0 > theirs[j].0 {
                return false;
            }
            if ours[i].0 == theirs[j].0 {
                if ours[i].1 < theirs[j].1 {
                    return false;
                }
                j += 1;
            }
            i += 1;
        }
        true
    }

    /// A digest of the places in use: a bag has every bit of the bags that it covers.
    pub fn mask(&self) -> u128 {
        self.places()
            .fold(0, |mask, place| mask | 1 << (place % 127))
    }
}
