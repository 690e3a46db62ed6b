//! Lower bounds on the steps from the start, which steer a search without spoiling "shortest".

use std::collections::VecDeque;

use crate::budget::{Budget, Exhausted};
use crate::int::Int;
use crate::net::Net;
use crate::prove::{Bounds, Goal};

pub struct Distances {
    places: Vec<u128>,
    states: Vec<u128>,
    /// The most that one step changes the counter by; at least 1.
    stride: u128,
    /// By resource: the places that hold a fraction of it, with the most handles that each can have.
    /// Those that give the most for a step go first.
    bargains: Vec<Vec<(usize, Option<u128>)>>,
}

impl Distances {
    pub fn new(net: &Net, bounds: &Bounds, budget: &mut Budget) -> Result<Self, Exhausted> {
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
            places.sort();
            places.dedup();
        }
        let places = 0..net.places.len();
        let after_place = |place: usize| after_role[net.places[place].role.0].as_slice();
        let init = [net.protocol.init.state.0];
        let places = breadth_first(places.len(), net.initial.places(), after_place);
        let bargains = net.ledgers.iter().map(|ledger| {
            let price = |of: usize, in_units_of: usize| {
                &Int::from(places[of]) * &ledger.weights[in_units_of]
            };
            let mut order = ledger.fractions.clone();
            order.sort_by(|&a, &b| price(a, b).cmp(&price(b, a)));
            order
                .into_iter()
                .map(|at| (at, bounds.capacity(at)))
                .collect()
        });
        Ok(Self {
            bargains: bargains.collect(),
            places,
            states: breadth_first(after_state.len(), init, |state| &after_state[state]),
            stride,
        })
    }

    /// A step moves one handle, so the handles' distances add up.
    pub fn to(&self, net: &Net, goal: &Goal) -> u128 {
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
        let (weights, bargains) = (
            &net.ledgers[excess.resource].weights,
            &self.bargains[excess.resource],
        );
        // Handles come whole, so it takes at least so many, each from at least so far.
        let heaviest = bargains.iter().map(|it| &weights[it.0]).max();
        let nearest = bargains.iter().map(|it| self.places[it.0]).min();
        let by_count = heaviest
            .zip(nearest)
            .map(|(weight, distance)| &shortfall.div_ceil(weight) * &distance.into());
        // Nor can it beat filling the best places first, with a part of a handle at the end.
        let (mut rest, mut by_weight) = (shortfall, Int::ZERO);
        for &(place, capacity) in bargains {
            if rest.sign() <= 0 {
                break;
            }
            let free = capacity.map(|it| it.saturating_sub(goal.bag.count(place)));
            let taken = free.map_or(rest.clone(), |free| {
                rest.clone().min(&weights[place] * &free.into())
            });
            by_weight =
                &by_weight + &(&taken * &self.places[place].into()).div_ceil(&weights[place]);
            rest = &rest - &taken;
        }
        let steps = by_count.into_iter().fold(by_weight, Int::max);
        steps.saturated().max(0).unsigned_abs()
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
