//! Groups of roles that no handle ever leaves for another group.

use crate::net::{MANY, Net};

#[derive(Debug)]
pub struct Families {
    /// By place: its family, named by one of its roles.
    pub of: Vec<usize>,
    /// By family: how many handles it starts with, which is the most it ever has.
    pub sizes: Vec<u128>,
}

impl Families {
    pub fn new(net: &Net) -> Self {
        let mut head: Vec<_> = (0..net.protocol.roles.len()).collect();
        for step in &net.protocol.steps {
            for next in step.cases.iter().filter_map(|case| case.becomes) {
                let (kept, merged) = (head[step.role.0], head[next.0]);
                if kept != merged {
                    let members = head.iter_mut().filter(|head| **head == merged);
                    members.for_each(|head| *head = kept);
                }
            }
        }
        let of: Vec<_> = net.places.iter().map(|at| head[at.role.0]).collect();
        let mut sizes = vec![0u128; head.len()];
        for &(place, count) in net.initial.entries() {
            sizes[of[place]] = sizes[of[place]].saturating_add(count);
        }
        Self { of, sizes }
    }

    /// The most handles of `place`'s family, if it has no `many` role.
    pub fn limit(&self, place: usize) -> Option<u128> {
        Some(self.sizes[self.of[place]]).filter(|&size| size != MANY)
    }
}
