//! Searches from the bad snapshots towards the start, for every number of handles at once.
//!
//! It keeps goals from which a bad snapshot can be reached, and drops those that another includes or
//! that the bounds rule out. If it runs out of goals, none of them is reachable. Where the word has
//! finitely many values it must, by Dickson's lemma, run out or meet the start.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::run::{Leg, Run};
use crate::check::budget::{Budget, Exhausted};
use crate::check::int::Int;
use crate::check::net::{Move, Net};
use crate::check::prove::{Bounds, Goal};
use crate::model::Interval;

/// What the search is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aim {
    /// Any run, or the proof that there is none.
    Decide,
    /// A shortest run, if one has fewer steps than this.
    ShorterThan(u128),
}

pub enum Outcome {
    Reached(Run),
    /// For [`Aim::Decide`], by state: goals that are all unreachable, and that hold the given ones.
    Unreached(Vec<Vec<Goal>>),
}

struct Node {
    goal: Goal,
    mask: u128,
    depth: u128,
    /// The move from here, and the node that it leads to.
    next: Option<(Move, usize)>,
    superseded: bool,
}

struct Search<'a> {
    net: &'a Net,
    bounds: &'a Bounds,
    aim: Aim,
    distances: Distances,
    nodes: Vec<Node>,
    /// By state: the nodes that no other includes.
    kept: Vec<Vec<usize>>,
    /// By the least length of a whole run through the node, then deepest first.
    open: BinaryHeap<(Reverse<u128>, u128, Reverse<usize>)>,
}

pub fn search(
    net: &Net,
    bounds: &Bounds,
    goals: impl IntoIterator<Item = Goal>,
    aim: Aim,
    budget: &mut Budget,
) -> Result<Outcome, Exhausted> {
    let states = net.protocol.states.len();
    let mut arriving = vec![Vec::new(); states];
    for (index, rule) in net.rules.iter().enumerate() {
        arriving[rule.target.0].push(index);
    }
    let mut search = Search {
        net,
        bounds,
        aim,
        distances: Distances::new(net, budget)?,
        nodes: Vec::new(),
        kept: vec![Vec::new(); states],
        open: BinaryHeap::new(),
    };
    for goal in goals {
        search.insert(goal, None, budget)?;
    }
    while let Some((.., Reverse(index))) = search.open.pop() {
        if search.nodes[index].superseded {
            continue;
        }
        let goal = search.nodes[index].goal.clone();
        if let Some(initial) = goal.holds_at_start(net) {
            return Ok(Outcome::Reached(search.run_from(index, initial)));
        }
        for &rule in &arriving[goal.state.0] {
            let data = &net.rules[rule];
            budget.spend(8)?;
            let brings = |to| goal.excess.is_some() || goal.bag.count(to) > 0;
            if data.keeps(data.values) && !data.to.is_some_and(brings) {
                continue;
            }
            for from in net.places_of(data.role).filter(|&at| net.allows(at, data)) {
                budget.spend(60 + 4 * goal.bag.width())?;
                let step = Move { from, rule };
                if let Some(earlier) = goal.before(net, step) {
                    search.insert(earlier, Some((step, index)), budget)?;
                }
            }
        }
    }
    let goals = |kept: &Vec<usize>| {
        kept.iter()
            .map(|&at| search.nodes[at].goal.clone())
            .collect()
    };
    Ok(Outcome::Unreached(search.kept.iter().map(goals).collect()))
}

impl Search<'_> {
    fn is_known(&self, goal: &Goal, depth: u128, budget: &mut Budget) -> Result<bool, Exhausted> {
        let (mask, any_depth) = (goal.bag.mask(), self.aim == Aim::Decide);
        let mut cost = 10;
        let known = self.kept[goal.state.0].iter().rev().any(|&index| {
            let node = &self.nodes[index];
            cost += 2;
            node.mask & !mask == 0 && (any_depth || node.depth <= depth) && node.goal.includes(goal)
        });
        budget.spend(cost).map(|()| known)
    }

    fn insert(
        &mut self,
        mut goal: Goal,
        next: Option<(Move, usize)>,
        budget: &mut Budget,
    ) -> Result<(), Exhausted> {
        let depth = next.map_or(0, |(_, index)| self.nodes[index].depth + 1);
        if self.is_known(&goal, depth, budget)? {
            return Ok(());
        }
        let possible = self.bounds.possible(self.net, &goal, budget)?;
        let Some(values) = possible.into_iter().reduce(Interval::hull) else {
            return Ok(());
        };
        if values != goal.values {
            goal = Goal { values, ..goal }.simplified(self.net);
            if self.is_known(&goal, depth, budget)? {
                return Ok(());
            }
        }
        let length = depth.saturating_add(self.distances.to(self.net, &goal));
        if matches!(self.aim, Aim::ShorterThan(limit) if length >= limit) {
            return Ok(());
        }
        let (mask, index) = (goal.bag.mask(), self.nodes.len());
        let kept = &mut self.kept[goal.state.0];
        budget.spend(100 + 2 * kept.len())?;
        kept.retain(|&other| {
            let other = &mut self.nodes[other];
            other.superseded = mask & !other.mask == 0
                && (self.aim == Aim::Decide || depth <= other.depth)
                && goal.includes(&other.goal);
            !other.superseded
        });
        kept.push(index);
        self.open.push((Reverse(length), depth, Reverse(index)));
        self.nodes.push(Node {
            goal,
            mask,
            depth,
            next,
            superseded: false,
        });
        Ok(())
    }

    fn run_from(&self, mut index: usize, initial: i128) -> Run {
        let mut legs = Vec::new();
        while let Some((step, next)) = self.nodes[index].next {
            legs.push(Leg::once(step));
            index = next;
        }
        Run { initial, legs }
    }
}

/// Lower bounds on the steps from the start, which steer the search without spoiling "shortest".
struct Distances {
    places: Vec<u128>,
    states: Vec<u128>,
    /// The most that one step changes the counter by; at least 1.
    stride: u128,
    /// By resource: the places that hold a fraction of it.
    fractions: Vec<Vec<usize>>,
}

impl Distances {
    fn new(net: &Net, budget: &mut Budget) -> Result<Self, Exhausted> {
        budget.spend(20 * net.rules.len())?;
        let mut after_role = vec![Vec::new(); net.protocol.roles.len()];
        let mut after_state = vec![Vec::new(); net.protocol.states.len()];
        let mut stride = 1;
        for rule in &net.rules {
            after_role[rule.role.0].extend(rule.to);
            after_state[rule.state.0].push(rule.target.0);
            for value in [rule.values.min, rule.values.max] {
                stride = stride.max(rule.apply(value).abs_diff(value));
            }
        }
        for places in &mut after_role {
            places.sort_unstable();
            places.dedup();
        }
        let places = 0..net.places.len();
        let after_place = |place: usize| after_role[net.places[place].role.0].as_slice();
        let init = [net.protocol.init.state.0];
        Ok(Self {
            places: breadth_first(places.len(), net.initial.places(), after_place),
            states: breadth_first(after_state.len(), init, |state| &after_state[state]),
            stride,
            fractions: (net.ledgers.iter())
                .map(|it| {
                    places
                        .clone()
                        .filter(|&at| it.fraction(at).is_some())
                        .collect()
                })
                .collect(),
        })
    }

    /// A step moves one handle, so the handles' distances add up.
    fn to(&self, net: &Net, goal: &Goal) -> u128 {
        let handles = goal.bag.entries().iter();
        let handles = handles.map(|&(place, count)| count.saturating_mul(self.places[place]));
        let handles = handles.fold(self.to_excess(net, goal), u128::saturating_add);
        let first = net.protocol.init.values;
        let gap = (goal.values.min - first.max).max(first.min - goal.values.max);
        let counting = gap.max(0).unsigned_abs().div_ceil(self.stride);
        handles.max(counting).max(self.states[goal.state.0])
    }

    /// The steps of the further handles that the goal's excess calls for.
    fn to_excess(&self, net: &Net, goal: &Goal) -> u128 {
        let Some(excess) = &goal.excess else { return 0 };
        let (shortfall, _) = excess.shortfall(net, &goal.bag, goal.values);
        let weights = &net.ledgers[excess.resource].weights;
        let places = || self.fractions[excess.resource].iter().copied();
        let distance = |place: usize| Int::from(self.places[place]);
        let fewest = places().map(|at| shortfall.div_ceil(&weights[at])).min();
        let by_count = fewest
            .zip(places().map(distance).min())
            .map(|(a, b)| &a * &b);
        let by_rate = places().map(|at| (&shortfall * &distance(at)).div_ceil(&weights[at]));
        let steps = by_count.max(by_rate.min()).map_or(0, |it| it.saturated());
        steps.max(0).unsigned_abs()
    }
}

/// The distance of each of `count` vertices from the `starts`.
fn breadth_first<'a>(
    count: usize,
    starts: impl IntoIterator<Item = usize>,
    after: impl Fn(usize) -> &'a [usize],
) -> Vec<u128> {
    let mut distances = vec![u128::MAX; count];
    let mut open: VecDeque<_> = starts.into_iter().collect();
    open.iter().for_each(|&start| distances[start] = 0);
    while let Some(vertex) = open.pop_front() {
        for &next in after(vertex) {
            if distances[next] == u128::MAX {
                distances[next] = distances[vertex] + 1;
                open.push_back(next);
            }
        }
    }
    distances
}
