//! Tries each method in turn, the cheap ones first, until one settles the protocol.

use super::budget::{Budget, Exhausted};
use super::facts::Facts;
use super::net::{Fault, Net, Snapshot};
use super::prove::{Bounds, Cover, Goal, Strategy, Witness};
use super::search::backward::{self, Aim, Outcome};
use super::search::{LONGEST_TRACE, Run, forward};

/// A million units of work take some 10 ms in a build without optimization.
const MILLION: usize = 1_000_000;

/// The further work that each rule earns for the methods that visit every one, and the most of it.
const WORK_PER_RULE: usize = 200;
const MOST_EARNED: usize = 12 * MILLION;

/// A word with at most this many values is explored value by value before any invariant is sought.
const FEW_VALUES: i128 = 256;

const LATER_STRATEGIES: [Strategy; 3] = [Strategy::Landmarks, Strategy::Patient, Strategy::Cases];

/// Which methods the checker may use. Only tests leave any out, to try the others by themselves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Methods {
    /// All of them.
    All,
    /// Inductive invariants, by every strategy, and no search.
    Invariants,
    /// The backward search, pruned by the first invariant.
    Backward,
    /// The search that leaps over loops, which proves nothing.
    Leaping,
}

pub enum Verdict {
    Safe(Facts),
    /// A reachable bad snapshot, and the way there if it could be found.
    Unsafe(Snapshot, Option<Run>),
    /// With a kind of bad snapshot that could not be ruled out, if the work got so far.
    Unknown(Option<(Goal, Fault)>),
}

struct Attempt<'a> {
    net: &'a Net,
    /// With the goals that they leave open.
    bounds: Option<(Bounds, Vec<(Goal, Fault)>)>,
}

pub fn decide(net: &Net, methods: Methods) -> Verdict {
    let mut attempt = Attempt { net, bounds: None };
    // The bounds take for granted that the unlimited handles of a `many` role hold no exact share.
    let initial = net.protocol.init.values.min;
    if net.is_bad(&net.start(initial)) {
        let legs = Vec::new();
        return attempt.refuse(Run { initial, legs });
    }
    let verdict = match methods {
        Methods::All => attempt.by_every_method(),
        Methods::Invariants => {
            attempt.find_bounds();
            attempt.infer(Strategy::Quick);
            attempt.infer(Strategy::Laws);
            LATER_STRATEGIES
                .into_iter()
                .for_each(|it| attempt.infer(it));
            attempt.accept_if_proved()
        }
        Methods::Backward => {
            attempt.find_bounds();
            attempt.infer(Strategy::Quick);
            attempt.search_backward(8 * MILLION)
        }
        Methods::Leaping => attempt.leap(5 * MILLION),
    };
    verdict
        .unwrap_or_else(|| Verdict::Unknown(attempt.bounds.and_then(|it| it.1.into_iter().next())))
}

impl Attempt<'_> {
    fn by_every_method(&mut self) -> Option<Verdict> {
        let few_values = self.net.word_count() <= FEW_VALUES || !self.net.has_counters();
        let first_look = if few_values {
            self.earned(2 * MILLION)
        } else {
            MILLION / 20
        };
        self.explore(first_look)
            .or_else(|| {
                self.find_bounds();
                // With counters, the generated code gains from an invariant that the proof can do without.
                (!self.net.has_counters()).then(|| self.accept_if_proved())?
            })
            .or_else(|| self.prove(Strategy::Quick))
            .or_else(|| Some(self.refuse(self.search_forward(MILLION / 2)?)))
            .or_else(|| self.prove(Strategy::Laws))
            .or_else(|| self.leap(MILLION / 2))
            .or_else(|| self.search_backward(MILLION / 2))
            .or_else(|| LATER_STRATEGIES.into_iter().find_map(|it| self.prove(it)))
            .or_else(|| self.search_backward(10 * MILLION))
            .or_else(|| self.leap(5 * MILLION))
            .or_else(|| self.explore(Some(8 * MILLION).filter(|&work| work > first_look)?))
    }

    fn earned(&self, units: usize) -> usize {
        units + (WORK_PER_RULE * self.net.rules.len()).min(MOST_EARNED)
    }

    fn explore(&mut self, units: usize) -> Option<Verdict> {
        match Cover::new(self.net, &mut Budget::new(units)).ok()? {
            Ok(cover) => Some(Verdict::Safe(Facts::Exact(cover))),
            Err(witness) => Some(self.explain(witness)),
        }
    }

    fn find_bounds(&mut self) {
        if self.bounds.is_none() {
            let budget = &mut Budget::new(self.earned(6 * MILLION));
            self.bounds = Bounds::new(self.net, budget).ok().and_then(|bounds| {
                let threats = bounds.threats(self.net, budget).ok()?;
                Some((bounds, threats))
            });
        }
    }

    /// Adds an invariant to the bounds, if one is found, and drops the goals that it rules out.
    fn infer(&mut self, strategy: Strategy) {
        let work = match strategy {
            Strategy::Quick => 5 * MILLION,
            Strategy::Laws => self.earned(8 * MILLION),
            _ => 3 * MILLION,
        };
        if let Some((bounds, threats)) = &mut self.bounds
            && bounds
                .strengthen(self.net, strategy, &mut Budget::new(work))
                .is_ok()
        {
            let budget = &mut Budget::new(work / 2);
            threats.retain(|(goal, _)| {
                let possible = bounds.possible(self.net, goal, budget);
                !possible.is_ok_and(|values| values.is_empty())
            });
        }
    }

    fn prove(&mut self, strategy: Strategy) -> Option<Verdict> {
        self.infer(strategy);
        self.accept_if_proved()
    }

    fn accept_if_proved(&mut self) -> Option<Verdict> {
        let (bounds, _) = self.bounds.take_if(|(_, threats)| threats.is_empty())?;
        Some(Verdict::Safe(Facts::Bounded(Box::new(bounds), Vec::new())))
    }

    fn search_forward(&self, units: usize) -> Option<Run> {
        let (net, budget) = (self.net, &mut Budget::new(units));
        forward::shortest(net, net.protocol.init.values, |it| net.is_bad(it), budget).ok()?
    }

    fn backward(&self, aim: Aim, units: usize) -> Result<Outcome, Exhausted> {
        let (bounds, threats) = self.bounds.as_ref().ok_or(Exhausted)?;
        let goals = threats.iter().map(|(goal, _)| goal.clone());
        backward::search(self.net, bounds, goals, aim, &mut Budget::new(units))
    }

    fn search_backward(&mut self, units: usize) -> Option<Verdict> {
        Some(match self.backward(Aim::Decide, units).ok()? {
            Outcome::Reached(run) => self.refuse(self.improve(run)),
            Outcome::Unreached(goals) => {
                Verdict::Safe(Facts::Bounded(Box::new(self.bounds.take()?.0), goals))
            }
        })
    }

    fn leap(&self, units: usize) -> Option<Verdict> {
        let (net, budget) = (self.net, &mut Budget::new(units));
        let run = forward::leaping(net, net.protocol.init.values, |it| net.is_bad(it), budget);
        Some(self.refuse(self.improve(run.ok()??)))
    }

    /// Finds a real interleaving for a snapshot that is known to be reachable.
    fn explain(&mut self, witness: Witness) -> Verdict {
        if let Some(run) = self.search_forward(self.earned(MILLION)) {
            return self.refuse(run);
        }
        self.find_bounds();
        match Run::of_witness(self.net, &witness) {
            Some(run) => self.refuse(self.improve(run)),
            None => self
                .leap(5 * MILLION)
                .unwrap_or(Verdict::Unsafe(witness.snapshot, None)),
        }
    }

    /// A shortest run to a bad snapshot or, failing that, `run` with its loops cut down.
    fn improve(&self, run: Run) -> Run {
        let run = run.shortened(
            self.net,
            |it| self.net.is_bad(it),
            &mut Budget::new(3 * MILLION),
        );
        match self.backward(
            Aim::ShorterThan(run.len().min(LONGEST_TRACE + 1)),
            8 * MILLION,
        ) {
            Ok(Outcome::Reached(shorter)) => shorter,
            _ => run,
        }
    }

    /// Replays the run, so that no search can refuse a protocol by mistake.
    fn refuse(&self, run: Run) -> Verdict {
        match run.end(self.net) {
            Some(end) if self.net.is_bad(&end) => Verdict::Unsafe(end, Some(run)),
            _ => Verdict::Unknown(None),
        }
    }
}
