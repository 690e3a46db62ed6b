//! Inequalities that hold, or are likely to, and that can be had without iterating.

use std::collections::{BTreeMap, BTreeSet};

use super::polyhedra::{Cone, Row};
use super::sketch::Sketch;
use super::space::{COUNTER, FIRST_VALUE, Space};
use crate::budget::{Budget, Exhausted};
use crate::int::Int;
use crate::net::{Net, Zone};
use smr_dsl_front::sorted_distinct;

/// The ranges of the variables and the sizes of the families, which always hold.
pub fn certain(net: &Net, sketch: &Sketch, space: &Space, zone: Zone, axes: &[usize]) -> Vec<Row> {
    let first = net.protocol.init.values;
    let mut forms = vec![
        Row::at_least(COUNTER, zone.values.min.into()),
        Row::at_least(FIRST_VALUE, Int::ZERO),
        Row::at_most(FIRST_VALUE, (first.max - first.min).into()),
    ];
    let mut totals = BTreeMap::new();
    for (variable, place) in space.places_along(axes) {
        forms.push(Row::at_least(variable, Int::ZERO));
        if let Some(limit) = sketch.families.limit(place) {
            let total = totals.entry(sketch.families.of[place]);
            let total = total.or_insert_with(|| Row::new([(0, limit.into())]));
            total.add(variable, &Int::Small(-1));
        }
    }
    forms.push(Row::at_most(COUNTER, zone.values.max.into()));
    forms.extend(totals.into_values());
    forms
}

/// Guesses: that a place has at least or at most one handle, and that the shares stay within 1.
pub fn likely(net: &Net, space: &Space, zone: Zone, axes: &[usize]) -> Vec<Row> {
    let mut forms = Vec::new();
    for (variable, _) in space.places_along(axes) {
        forms.extend([Row::at_least, Row::at_most].map(|bound| bound(variable, Int::ONE)));
    }
    for ledger in &net.ledgers {
        let sync = ledger.sync_at(zone.state, zone.values.min);
        let word = [(0, &ledger.whole - &sync.constant), (COUNTER, -&sync.slope)];
        let handles = space
            .places_along(axes)
            .map(|(x, at)| (x, -&ledger.weights[at]));
        forms.push(Row::new(word.into_iter().chain(handles)));
    }
    forms
}

/// Forms that differ between states only by a constant.
#[derive(Clone, Default)]
pub struct Laws {
    /// Those that are always 0.
    pub conserved: Vec<Row>,
    /// Those that are never negative.
    pub rising: Vec<Row>,
}

/// By state: the forms that are not negative at the start and that no move lowers, such as
/// `n - readers` where readers can leak. If `is_guess`, the moves that reset or scale the counter
/// are left out, so the forms need not hold.
pub fn laws(
    net: &Net,
    sketch: &Sketch,
    space: &Space,
    is_guess: bool,
    budget: &mut Budget,
) -> Result<Vec<Laws>, Exhausted> {
    // The unknowns are a form's coefficients, and then its constant in each state.
    let (dimensions, init) = (space.dimensions(), &net.protocol.init);
    let (mut effects, mut changes) = (BTreeSet::new(), BTreeSet::new());
    for value in [init.values.min, init.values.max] {
        let mut start = space.start(net, value);
        start.add(0, &Int::Small(-1));
        start.add(dimensions + init.state.0, &Int::ONE);
        effects.insert(start);
    }
    for (index, zone) in net.zones.iter().enumerate() {
        let Some(values) = sketch.strides.narrow(index, zone.values) else {
            continue;
        };
        for from in sketch.pairs.present(index) {
            for (_, rule) in net.moves(from, zone.state) {
                budget.spend(8)?;
                let is_fixed = rule.scale == 1 || values.min == values.max;
                if !rule.values.contains(values.min) || (is_guess && !is_fixed) {
                    continue;
                }
                // A move's effect is linear in the counter, so the ends of the zone stand for it all.
                for value in [values.min, values.max].into_iter().skip(is_fixed.into()) {
                    let places = [Some(from), rule.to].map(|at| space.coordinate(at?));
                    let states = [rule.state, rule.target].map(|it| Some(dimensions + it.0));
                    let [places, states] =
                        [places, states].map(|[a, b]| if a == b { [None; 2] } else { [a, b] });
                    budget.spend(40)?;
                    changes.insert((rule.apply(value) - value, places, states));
                }
            }
        }
    }
    for (shift, [from, to], [source, target]) in changes {
        budget.spend(200)?;
        let terms = [
            (Some(COUNTER), shift),
            (from, -1),
            (to, 1),
            (source, -1),
            (target, 1),
        ];
        effects.insert(Row::new(
            terms
                .into_iter()
                .filter_map(|(x, by)| Some((x?, by.into()))),
        ));
    }
    // An effect that can be undone must leave a form as it is. Those go first, to keep the cone small.
    let (reversible, one_way): (Vec<_>, Vec<_>) = effects
        .iter()
        .partition(|it| effects.contains(&it.negated()));
    let mut forms = Cone::space(1..dimensions + net.protocol.states.len());
    for effect in reversible {
        forms.slice(effect, budget)?;
    }
    for effect in one_way {
        forms.cut(effect, budget)?;
    }
    let cost: usize = forms
        .lines()
        .iter()
        .chain(forms.rays())
        .map(Row::cost)
        .sum();
    let in_state = |state: usize| {
        budget.spend(3 * cost)?;
        let localized = |form: &Row| {
            let terms = form.terms().iter().filter(|term| term.0 < dimensions);
            Row::new(
                [(0, form.get(dimensions + state).clone())]
                    .into_iter()
                    .chain(terms.cloned()),
            )
        };
        let distinct = |forms: Vec<Row>| {
            sorted_distinct(forms)
                .into_iter()
                .filter(|it| !it.terms().is_empty())
                .collect()
        };
        Ok(Laws {
            conserved: distinct(forms.lines().iter().map(localized).collect()),
            rising: distinct(forms.rays().map(localized).collect()),
        })
    };
    (0..net.protocol.states.len()).map(in_state).collect()
}
