//! What the checker knows of an accepted protocol.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{Interval, Place, StateId, Views};

/// Facts about every reachable snapshot. Generated `unsafe` code relies on each.
///
/// They are exact without counters and for small ranges. Otherwise they err towards "may happen".
#[derive(Clone, Debug)]
pub struct Proof {
    /// The merged views that `Place`s refer to.
    pub views: Views,
    /// For each place that a handle can reach: every value that the word can have while a handle
    /// stands there, disjoint and in order. A `many` role's first place sees every reachable value.
    pub words: BTreeMap<Place, Vec<(StateId, Interval)>>,
    /// By resource: whether two handles may hold a share above 0 at once.
    pub shared: Vec<bool>,
    /// Among the places open to a `by set` step: those where, for as long as a handle stands there,
    /// no other handle can change the word's state or counter, write an opaque value, or take a
    /// `by set` step.
    pub undisturbed: BTreeSet<Place>,
    /// How it was proved, and the invariants used, as lines for `smr explain`.
    pub argument: Vec<String>,
}
