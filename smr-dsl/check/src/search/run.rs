//! Interleavings with their loops folded, so that billions of steps stay small.

use std::collections::HashMap;

use crate::budget::Budget;
use crate::int::Int;
use crate::net::{Fault, MANY, Move, Net, Snapshot};
use crate::prove::{Stage, Witness};

/// A trace is spelled out up to this many steps.
pub const LONGEST_TRACE: u128 = 10_000;

/// How often to run a loop that nothing limits. [`Run::shortened`] finds how often is enough.
const PLENTY: u128 = 1 << 100;

/// Some moves, repeated.
#[derive(Clone, Debug)]
pub struct Leg {
    pub moves: Vec<Move>,
    pub times: u128,
}

/// An interleaving from the start.
#[derive(Clone, Debug)]
pub struct Run {
    /// The counter's first value.
    pub initial: i128,
    pub legs: Vec<Leg>,
}

/// The effect of some moves from one snapshot.
pub struct Lap {
    end: Snapshot,
    /// What each lap adds to the counter.
    pub shift: i128,
    /// By place: what each lap adds.
    gains: HashMap<usize, i128>,
    /// How many laps can be run in a row.
    pub limit: u128,
}

impl Lap {
    /// Tries `moves` from `start`; `None` if one is not enabled.
    pub fn new(net: &Net, start: &Snapshot, moves: &[Move]) -> Option<Self> {
        let (mut end, mut gains, mut spares) = (start.clone(), HashMap::new(), Vec::new());
        let (mut below, mut above, mut shifts_only) = (i128::MAX, i128::MAX, true);
        for &step in moves {
            let (rule, count) = (&net.rules[step.rule], end.bag.count(step.from));
            if rule.state != end.state || !rule.values.contains(end.value) || count == 0 {
                return None;
            }
            below = below.min(end.value - rule.values.min);
            above = above.min(rule.values.max - end.value);
            shifts_only &= rule.scale == 1;
            spares.push((step.from, count - 1));
            *gains.entry(step.from).or_insert(0) -= 1;
            rule.to.inspect(|&to| *gains.entry(to).or_insert(0) += 1);
            end = net.after(&end, step);
        }
        gains.retain(|&place, gain: &mut i128| *gain != 0 && !net.is_source(place));
        let shift = end.value - start.value;
        let mut further = match shift {
            _ if end.state != start.state => 0,
            0 => PLENTY,
            _ if !shifts_only => 0,
            1.. => (above / shift).unsigned_abs(),
            _ => (below / shift).unsigned_abs(),
        };
        for (place, spare) in spares {
            if let Some(loss @ ..0) = gains.get(&place) {
                further = further.min(spare / loss.unsigned_abs());
            }
        }
        Some(Self {
            end,
            shift,
            gains,
            limit: further + 1,
        })
    }

    /// The snapshot after so many laps, at least 1.
    pub fn repeated(&self, times: u128) -> Option<Snapshot> {
        let further = i128::try_from(times - 1)
            .ok()
            .filter(|_| times <= self.limit)?;
        let mut end = self.end.clone();
        end.value += self.shift * further;
        for (&place, gain) in &self.gains {
            let count = end
                .bag
                .count(place)
                .checked_add_signed(gain.checked_mul(further)?)?;
            end.bag.set(place, Some(count).filter(|&it| it < MANY / 2)?);
        }
        Some(end)
    }
}

impl Leg {
    pub fn once(step: Move) -> Self {
        Self {
            moves: vec![step],
            times: 1,
        }
    }

    fn apply(&self, net: &Net, start: Snapshot) -> Option<Snapshot> {
        match self.times {
            0 => Some(start),
            times => Lap::new(net, &start, &self.moves)?.repeated(times),
        }
    }
}

impl Run {
    /// Runs each of a witness's loops often enough for all that follows it.
    pub fn of_witness(net: &Net, witness: &Witness) -> Option<Self> {
        let mut needed = vec![0u128; net.places.len()];
        match witness.fault {
            Fault::At(place, _) => needed[place] = 1,
            Fault::Overflow(resource) => {
                let ledger = &net.ledgers[resource];
                for place in witness.snapshot.bag.places().filter(|&at| ledger.holds(at)) {
                    let weight = ledger.fraction(place).unwrap_or(&ledger.whole);
                    let enough = &ledger.whole.div_floor(weight) + &Int::ONE;
                    needed[place] = enough.saturated().unsigned_abs();
                }
            }
        }
        let mut legs = Vec::new();
        for stage in witness.stages.iter().rev() {
            let leg = match stage {
                Stage::Once(step) => Leg::once(*step),
                Stage::Pump(moves, filled) => Leg {
                    moves: moves.clone(),
                    times: filled.iter().map(|&place| needed[place]).max()?,
                },
            };
            for step in &leg.moves {
                needed[step.from] = needed[step.from].saturating_add(leg.times);
            }
            legs.push(leg);
        }
        legs.reverse();
        let initial = witness.initial;
        Some(Self { initial, legs }).filter(|run| run.end(net).is_some_and(|end| net.is_bad(&end)))
    }

    pub fn len(&self) -> u128 {
        let lengths = self.legs.iter();
        lengths
            .map(|leg| leg.times.saturating_mul(leg.moves.len() as u128))
            .fold(0, u128::saturating_add)
    }

    /// Every move, unfolded.
    pub fn moves(&self) -> impl Iterator<Item = Move> + '_ {
        let legs = self.legs.iter();
        legs.flat_map(|leg| (0..leg.times).flat_map(|_| leg.moves.iter().copied()))
    }

    /// The last snapshot; `None` if some move is not enabled.
    pub fn end(&self, net: &Net) -> Option<Snapshot> {
        let start = net.start(self.initial);
        self.legs
            .iter()
            .try_fold(start, |at, leg| leg.apply(net, at))
    }

    /// Cuts a run to a `wanted` snapshot down, as far as `budget` allows.
    pub fn shortened(
        self,
        net: &Net,
        wanted: impl Fn(&Snapshot) -> bool,
        budget: &mut Budget,
    ) -> Self {
        let run = self.with_fewer_laps(net, &wanted, budget);
        match run.len() {
            ..=LONGEST_TRACE => run.until(net, wanted),
            _ => run,
        }
    }

    fn with_fewer_laps(
        mut self,
        net: &Net,
        wanted: impl Fn(&Snapshot) -> bool,
        budget: &mut Budget,
    ) -> Self {
        self.legs.retain(|leg| leg.times > 0);
        let moves: usize = self.legs.iter().map(|leg| leg.moves.len()).sum();
        let cost = (1 + moves) * (80 + net.places.len() / 4);
        for index in (0..self.legs.len()).rev() {
            let (mut too_few, mut enough) = (None, self.legs[index].times);
            loop {
                // Small counts are the likely ones, so it doubles before it bisects.
                let next = too_few.map_or(0, |few: u128| (2 * few + 1).min(few.midpoint(enough)));
                if Some(next) == too_few || next == enough || budget.spend(cost).is_err() {
                    break;
                }
                self.legs[index].times = next;
                match self.end(net).is_some_and(|end| wanted(&end)) {
                    true => enough = next,
                    false => too_few = Some(next),
                }
            }
            self.legs[index].times = enough;
        }
        self.legs.retain(|leg| leg.times > 0);
        self
    }

    /// The part up to the first `wanted` snapshot, found step by step.
    fn until(&self, net: &Net, wanted: impl Fn(&Snapshot) -> bool) -> Self {
        let (mut snapshot, mut legs) = (net.start(self.initial), Vec::new());
        for step in self.moves() {
            if wanted(&snapshot) {
                break;
            }
            snapshot = net.after(&snapshot, step);
            legs.push(Leg::once(step));
        }
        let initial = self.initial;
        Self { initial, legs }
    }
}
