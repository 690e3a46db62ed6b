//! Linear relations between the counter and the numbers of handles, by abstract interpretation.
//!
//! Each zone gets a polyhedron, which grows until no move leads out of the polyhedra. That makes them
//! an inductive invariant, however they were guessed. One that keeps growing is widened: it loses the
//! facets that moved, so the work does not depend on the size of a range. Equalities are never lost.

use std::collections::{BTreeMap, VecDeque};

use super::families::Families;
use super::goal::Goal;
use super::pairs::Pairs;
use super::polyhedra::{Body, Polyhedron, Row};
use super::wording;
use crate::check::budget::{Budget, Exhausted};
use crate::check::int::Int;
use crate::check::net::{Bag, Net, Rule};
use crate::model::Interval;

/// The counter's coordinate.
pub const COUNTER: usize = 1;
/// The coordinate of the counter's first value. The places follow.
pub const FIRST_VALUE: usize = 2;

/// How hard to try.
#[derive(Clone, Copy, Debug)]
pub struct Precision {
    /// How often a polyhedron may grow before it is widened.
    pub patience: usize,
    /// Whether to count the handles of every role, or only of those that a count can matter for.
    pub every_role: bool,
    /// Whether a zone gets a polyhedron for each set of occupied places, which can say "or".
    pub by_occupancy: bool,
}

/// A zone, and its occupied places if those are told apart.
type Key = (usize, Vec<usize>);

#[derive(Debug)]
struct Cell {
    shape: Polyhedron,
    growths: usize,
}

#[derive(Debug)]
pub struct Invariant {
    precision: Precision,
    /// The places that are counted, in order of coordinate.
    counted: Vec<usize>,
    /// By place.
    coordinates: Vec<Option<usize>>,
    cells: BTreeMap<Key, Cell>,
}

impl Invariant {
    pub fn infer(
        net: &Net,
        pairs: &Pairs,
        families: &Families,
        precision: Precision,
        budget: &mut Budget,
    ) -> Result<Self, Exhausted> {
        let counted = counted_places(net, pairs, families, precision);
        let mut coordinates = vec![None; net.places.len()];
        for (index, &place) in counted.iter().enumerate() {
            coordinates[place] = Some(FIRST_VALUE + 1 + index);
        }
        let mut invariant = Self {
            precision,
            counted,
            coordinates,
            cells: BTreeMap::new(),
        };
        let mut open = VecDeque::new();
        let mut arrivals = invariant.starts(net);
        loop {
            for (key, generators) in arrivals {
                if invariant.absorb(net, families, &key, generators, budget)? {
                    budget.spend(open.len())?;
                    if !open.contains(&key) {
                        open.push_back(key);
                    }
                }
            }
            let Some(key) = open.pop_front() else {
                return Ok(invariant);
            };
            arrivals = invariant.successors(net, pairs, &key, budget)?;
        }
    }

    fn dimensions(&self) -> usize {
        FIRST_VALUE + 1 + self.counted.len()
    }

    fn starts(&self, net: &Net) -> BTreeMap<Key, Vec<Row>> {
        let init = &net.protocol.init;
        let handles = net.initial.entries().iter();
        let handles =
            handles.filter_map(|&(at, count)| Some((self.coordinates[at]?, count.into())));
        let corner = |value: i128| {
            let since = value - init.values.min;
            let word = [(0, 1), (COUNTER, value), (FIRST_VALUE, since)];
            let word = word.map(|(index, x)| (index, Int::Small(x)));
            Row::new(word.into_iter().chain(handles.clone()))
        };
        let occupied = net.initial.places().filter(|&at| self.splits_on(at));
        let start = |zone: usize| {
            let values = net.zones[zone].values.intersect(init.values)?;
            let corners = vec![corner(values.min), corner(values.max)];
            Some(((zone, occupied.clone().collect()), corners))
        };
        let zones = net.zones_in(init.state, init.values);
        zones.filter_map(start).collect()
    }

    fn splits_on(&self, place: usize) -> bool {
        self.precision.by_occupancy && self.coordinates[place].is_some()
    }

    /// Where one move can lead from the cell at `key`.
    fn successors(
        &self,
        net: &Net,
        pairs: &Pairs,
        key: &Key,
        budget: &mut Budget,
    ) -> Result<BTreeMap<Key, Vec<Row>>, Exhausted> {
        let mut arrivals: BTreeMap<Key, Vec<Row>> = BTreeMap::new();
        let (zone, body) = (net.zones[key.0], &self.cells[key].shape.body);
        for from in pairs.present(key.0) {
            let meets = |rule: &Rule| rule.values.contains(zone.values.min);
            let mut rules = net.moves(from, zone.state).map(|(_, rule)| rule);
            let rules: Vec<_> = rules.by_ref().filter(|rule| meets(rule)).collect();
            budget.spend(20 + 10 * rules.len())?;
            if rules.is_empty() || (self.splits_on(from) && !key.1.contains(&from)) {
                continue;
            }
            let able = self.with_handles(pairs, key.0, body, &Bag::of(&[from]), budget)?;
            for (body, occupied) in self.after_leaving(able, from, &key.1, budget)? {
                for rule in &rules {
                    let mut occupied = occupied.clone();
                    if let Some(to) = rule.to.filter(|&to| self.splits_on(to))
                        && let Err(index) = occupied.binary_search(&to)
                    {
                        occupied.insert(index, to);
                    }
                    for next in net.zones_in(rule.target, rule.image(zone.values)) {
                        let Some(values) = rule.preimage(net.zones[next].values) else {
                            continue;
                        };
                        let Some(body) = within(body.clone(), values, budget)? else {
                            continue;
                        };
                        budget.spend(6 * body.generators().map(Row::cost).sum::<usize>())?;
                        let images = body.generators().map(|row| self.image(row, from, rule));
                        let known = arrivals.entry((next, occupied.clone())).or_default();
                        known.extend(images);
                    }
                }
            }
        }
        Ok(arrivals)
    }

    /// Splits `body` by the places that stay occupied when a handle leaves `from`.
    fn after_leaving(
        &self,
        mut body: Body,
        from: usize,
        occupied: &[usize],
        budget: &mut Budget,
    ) -> Result<Vec<(Body, Vec<usize>)>, Exhausted> {
        let mut parts = Vec::new();
        if let Some(count) = self.coordinates[from].filter(|_| self.splits_on(from)) {
            let mut last = body.clone();
            last.cut(&Row::at_most(count, Int::ONE), budget)?;
            body.cut(&Row::at_least(count, Int::Small(2)), budget)?;
            let rest = occupied.iter().copied().filter(|&place| place != from);
            parts.push((last, rest.collect()));
        }
        parts.push((body, occupied.to_vec()));
        parts.retain(|(body, _)| !body.is_empty());
        Ok(parts)
    }

    /// What a move makes of a corner or a direction.
    fn image(&self, generator: &Row, from: usize, rule: &Rule) -> Row {
        let (mut image, one) = (generator.clone(), generator.get(0));
        let growth = generator.get(COUNTER) * &(rule.scale - 1).into();
        image.add(COUNTER, &(&growth + &(one * &rule.offset.into())));
        if let Some(from) = self.coordinates[from] {
            image.add(from, &-one);
        }
        if let Some(to) = rule.to.and_then(|to| self.coordinates[to]) {
            image.add(to, one);
        }
        image.reduced()
    }

    /// The part of `body` that has the handles of `bag`, and none that cannot exist beside them.
    fn with_handles(
        &self,
        pairs: &Pairs,
        zone: usize,
        body: &Body,
        bag: &Bag,
        budget: &mut Budget,
    ) -> Result<Body, Exhausted> {
        budget.spend(6 * self.counted.len() + 10 * body.generators().len())?;
        let mut body = body.clone();
        for &(place, count) in bag.entries() {
            if let Some(variable) = self.coordinates[place] {
                body.cut(&Row::at_least(variable, count.into()), budget)?;
            }
        }
        let mut used = vec![false; self.dimensions()];
        (body.generators().flat_map(Row::terms)).for_each(|term| used[term.0] = true);
        for (variable, &place) in (FIRST_VALUE + 1..).zip(&self.counted) {
            if used[variable]
                && let Some(limit) = pairs.limit(zone, bag, place)
            {
                body.cut(&Row::at_most(variable, limit.into()), budget)?;
            }
        }
        Ok(body)
    }

    /// Makes the cell at `key` hold `generators`, and says whether it had to grow.
    fn absorb(
        &mut self,
        net: &Net,
        families: &Families,
        key: &Key,
        mut generators: Vec<Row>,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        let dimensions = self.dimensions();
        budget.spend(30 * generators.len())?;
        generators.sort();
        generators.dedup();
        let Some(old) = self.cells.get(key) else {
            let shape = Polyhedron::hull(dimensions, &generators, budget)?;
            self.cells.insert(key.clone(), Cell { shape, growths: 0 });
            return Ok(true);
        };
        let mut outside = Vec::new();
        for generator in &generators {
            if !old.shape.contains(generator, budget)? {
                outside.push(generator);
            }
        }
        if outside.is_empty() {
            return Ok(false);
        }
        let all = old.shape.body.generators().chain(outside.iter().copied());
        let mut shape = Polyhedron::hull(dimensions, all, budget)?;
        let mut growths = 0;
        if shape.equalities.len() == old.shape.equalities.len() {
            growths = old.growths + 1;
        }
        if growths > self.precision.patience {
            let landmarks = self.landmarks(net, families, key);
            let candidates = old.shape.inequalities.iter().chain(&landmarks);
            budget.spend(15 * candidates.clone().count() * (2 + shape.body.generators().len()))?;
            let stable = candidates.filter(|form| shape.body.satisfies(form));
            let widened = Body::new(dimensions, &shape.equalities, stable, budget)?;
            shape = Polyhedron::hull(dimensions, widened.generators(), budget)?;
        }
        self.cells.insert(key.clone(), Cell { shape, growths });
        Ok(true)
    }

    /// Likely inequalities, which widening keeps for as long as they hold.
    fn landmarks(&self, net: &Net, families: &Families, key: &Key) -> Vec<Row> {
        let (zone, first) = (net.zones[key.0], net.protocol.init.values);
        let mut forms = vec![
            Row::at_least(COUNTER, zone.values.min.into()),
            Row::at_most(COUNTER, zone.values.max.into()),
            Row::at_least(FIRST_VALUE, Int::ZERO),
            Row::at_most(FIRST_VALUE, (first.max - first.min).into()),
        ];
        let variables = || (FIRST_VALUE + 1..).zip(self.counted.iter().copied());
        let mut totals = BTreeMap::new();
        for (variable, place) in variables() {
            let least = i128::from(key.1.contains(&place));
            forms.push(Row::at_least(variable, least.into()));
            forms.push(Row::at_most(variable, Int::ONE));
            if let Some(limit) = families.limit(place) {
                let total = totals.entry(families.of[place]);
                let total = total.or_insert_with(|| Row::new([(0, limit.into())]));
                total.add(variable, &Int::Small(-1));
            }
        }
        forms.extend(totals.into_values());
        for ledger in &net.ledgers {
            let sync = ledger.sync_at(zone.state, zone.values.min);
            let word = [(0, &ledger.whole - &sync.constant), (COUNTER, -&sync.slope)];
            let handles = variables().map(|(variable, at)| (variable, -&ledger.weights[at]));
            forms.push(Row::new(word.into_iter().chain(handles)));
        }
        forms
    }

    /// The least interval of `values`, all in `zone`, outside which `goal` is unreachable.
    pub fn narrow(
        &self,
        net: &Net,
        pairs: &Pairs,
        zone: usize,
        goal: &Goal,
        values: Interval,
        budget: &mut Budget,
    ) -> Result<Option<Interval>, Exhausted> {
        let demand = goal.excess.as_ref().map(|excess| {
            let ledger = &net.ledgers[excess.resource];
            // A place with a fraction is counted, unless no handle ever gets there.
            let handles = (FIRST_VALUE + 1..).zip(&self.counted);
            let handles = handles.filter_map(|(x, &at)| Some((x, ledger.fraction(at)?.clone())));
            let word = [(0, -&excess.need), (COUNTER, excess.slope.clone())];
            Row::new(word.into_iter().chain(handles))
        });
        let mut possible: Option<Interval> = None;
        for (_, cell) in self.cells.range((zone, Vec::new())..(zone + 1, Vec::new())) {
            let mut body = self.with_handles(pairs, zone, &cell.shape.body, &goal.bag, budget)?;
            if let Some(demand) = &demand {
                body.cut(demand, budget)?;
            }
            if let Some(body) = within(body, values, budget)?
                && let (Some(least), Some(greatest)) = body.bounds(COUNTER)
                && let Some(part) = Interval::new(least.saturated(), greatest.saturated())
            {
                possible = Some(possible.unwrap_or(part).hull(part));
            }
        }
        Ok(possible)
    }

    /// One line for each polyhedron.
    pub fn describe(&self, net: &Net) -> Vec<String> {
        let cells = self.cells.iter();
        cells
            .map(|((zone, _), cell)| wording::cell(net, *zone, &self.counted, &cell.shape))
            .collect()
    }
}

/// The part of `body` whose counter is among `values`, unless it surely has no integer point.
fn within(
    mut body: Body,
    values: Interval,
    budget: &mut Budget,
) -> Result<Option<Body>, Exhausted> {
    budget.spend(40 + 10 * body.generators().len())?;
    body.cut(&Row::at_least(COUNTER, values.min.into()), budget)?;
    body.cut(&Row::at_most(COUNTER, values.max.into()), budget)?;
    body.round(budget)?;
    Ok(Some(body).filter(|body| !body.is_empty()))
}

/// The places whose handles are counted. Every reachable one that holds a fraction is among them.
fn counted_places(
    net: &Net,
    pairs: &Pairs,
    families: &Families,
    precision: Precision,
) -> Vec<usize> {
    let mut reached = vec![false; net.places.len()];
    for place in (0..net.zones.len()).flat_map(|zone| pairs.present(zone)) {
        reached[place] = true;
    }
    let mut matters = vec![precision.every_role; families.sizes.len()];
    for rule in &net.rules {
        let counts = |state| net.protocol.range(state) != Interval::point(0);
        let moves_counter = !rule.keeps(rule.values) && (counts(rule.state) || counts(rule.target));
        matters[families.of[net.places_of(rule.role).start]] |= moves_counter;
    }
    let has_fraction = |place| net.ledgers.iter().any(|it| it.fraction(place).is_some());
    for place in (0..net.places.len()).filter(|&place| has_fraction(place)) {
        matters[families.of[place]] = true;
    }
    (0..net.places.len())
        .filter(|&place| reached[place] && matters[families.of[place]] && !net.is_source(place))
        .collect()
}
