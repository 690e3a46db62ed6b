//! Tries each method in turn, the cheap ones first, until one settles the protocol.

use super::budget::Budget;
use super::facts::Facts;
use super::net::{Fault, Net, Snapshot};
use super::prove::{Bounds, Cover, Goal, Precision, Witness};
use super::search::backward::{self, Aim, Outcome};
use super::search::{Run, forward};

/// A trace is spelled out up to this many steps.
pub const LONGEST_TRACE: u128 = 10_000;

/// A million units of work take some 20 ms in a build without optimization.
const MILLION: usize = 1_000_000;

/// A word with at most this many values is explored value by value before any invariant is sought.
const FEW_VALUES: i128 = 256;

const FIRST_TRY: Precision = Precision {
    patience: 1,
    every_role: false,
    by_occupancy: false,
};

const LATER_TRIES: [Precision; 2] = [
    Precision {
        patience: 4,
        every_role: true,
        by_occupancy: false,
    },
    Precision {
        patience: 2,
        every_role: true,
        by_occupancy: true,
    },
];

/// Which methods the checker may use. Only tests leave any out, to try the others by themselves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Methods {
    /// All of them.
    All,
    /// Inductive invariants, at every precision, and no search.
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

/// A method returns `Err` to end the attempt with its verdict.
type Unsettled = Result<(), Verdict>;

struct Attempt<'a> {
    net: &'a Net,
    /// Larger protocols get more work, in step with their size.
    scale: usize,
    /// With the goals that they leave open.
    bounds: Option<(Bounds, Vec<(Goal, Fault)>)>,
}

pub fn decide(net: &Net, methods: Methods) -> Verdict {
    let mut attempt = Attempt {
        net,
        scale: (1 + net.rules.len() / 10_000).min(4),
        bounds: None,
    };
    match attempt.run(methods) {
        Err(verdict) => verdict,
        Ok(()) => Verdict::Unknown(attempt.bounds.and_then(|it| it.1.into_iter().next())),
    }
}

impl Attempt<'_> {
    fn budget(&self, units: usize) -> Budget {
        Budget::new(units * self.scale)
    }

    fn run(&mut self, methods: Methods) -> Unsettled {
        // The bounds take for granted that the unlimited handles of a `many` role hold no fraction.
        let initial = self.net.protocol.init.values.min;
        if self.net.fault(&self.net.start(initial)).is_some() {
            let legs = Vec::new();
            return Err(self.refuse(Run { initial, legs }));
        }
        match methods {
            Methods::All => return self.run_all(),
            Methods::Invariants => {
                self.find_bounds();
                self.infer(FIRST_TRY);
                LATER_TRIES.into_iter().for_each(|it| self.infer(it));
                self.accept_if_proved()?;
            }
            Methods::Backward => {
                self.find_bounds();
                self.infer(FIRST_TRY);
                self.search_backward()?;
            }
            Methods::Leaping => self.leap()?,
        }
        Ok(())
    }

    fn run_all(&mut self) -> Unsettled {
        let few_values = self.net.word_count() <= FEW_VALUES || !self.net.has_counters();
        self.explore(if few_values { MILLION } else { MILLION / 20 })?;
        self.find_bounds();
        self.infer(FIRST_TRY);
        self.accept_if_proved()?;
        if let Some(run) = self.search_forward(MILLION / 2) {
            return Err(self.refuse(run));
        }
        for precision in LATER_TRIES {
            self.infer(precision);
            self.accept_if_proved()?;
        }
        self.leap()?;
        self.search_backward()?;
        self.explore(8 * MILLION)
    }

    fn explore(&mut self, units: usize) -> Unsettled {
        match Cover::new(self.net, &mut self.budget(units)) {
            Ok(Ok(cover)) => Err(Verdict::Safe(Facts::Exact(cover))),
            Ok(Err(witness)) => Err(self.explain(witness)),
            Err(_) => Ok(()),
        }
    }

    fn find_bounds(&mut self) {
        if self.bounds.is_none() {
            let budget = &mut self.budget(4 * MILLION);
            self.bounds = Bounds::new(self.net, budget).ok().and_then(|bounds| {
                let threats = bounds.threats(self.net, budget).ok()?;
                Some((bounds, threats))
            });
        }
    }

    fn infer(&mut self, precision: Precision) {
        let (mut inferring, mut checking) = (self.budget(4 * MILLION), self.budget(MILLION));
        if let Some((bounds, threats)) = &mut self.bounds
            && bounds
                .strengthen(self.net, precision, &mut inferring)
                .is_ok()
        {
            threats.retain(|(goal, _)| {
                let possible = bounds.possible(self.net, goal, &mut checking);
                !possible.is_ok_and(|values| values.is_empty())
            });
        }
    }

    fn accept_if_proved(&mut self) -> Unsettled {
        match self.bounds.take_if(|(_, threats)| threats.is_empty()) {
            Some((bounds, _)) => Err(Verdict::Safe(Facts::Bounded(bounds, Vec::new()))),
            None => Ok(()),
        }
    }

    fn search_forward(&self, units: usize) -> Option<Run> {
        let (net, budget) = (self.net, &mut self.budget(units));
        let is_bad = |snapshot: &Snapshot| net.fault(snapshot).is_some();
        forward::shortest(net, net.protocol.init.values, is_bad, budget).ok()?
    }

    fn backward(&self, aim: Aim) -> Option<Outcome> {
        let (bounds, threats) = self.bounds.as_ref()?;
        let goals = threats.iter().map(|(goal, _)| goal.clone());
        backward::search(self.net, bounds, goals, aim, &mut self.budget(8 * MILLION)).ok()
    }

    fn search_backward(&mut self) -> Unsettled {
        match self.backward(Aim::Decide) {
            Some(Outcome::Reached(run)) => Err(self.refuse(self.improve(run))),
            Some(Outcome::Unreached(goals)) => match self.bounds.take() {
                Some((bounds, _)) => Err(Verdict::Safe(Facts::Bounded(bounds, goals))),
                None => Ok(()),
            },
            None => Ok(()),
        }
    }

    fn leap(&self) -> Unsettled {
        match forward::leaping(self.net, &mut self.budget(5 * MILLION)) {
            Ok(Some(run)) => Err(self.refuse(self.improve(run))),
            _ => Ok(()),
        }
    }

    /// Finds a real interleaving for a snapshot that is known to be reachable.
    fn explain(&mut self, witness: Witness) -> Verdict {
        if let Some(run) = self.search_forward(MILLION) {
            return self.refuse(run);
        }
        self.find_bounds();
        match Run::of_witness(self.net, &witness) {
            Some(run) => self.refuse(self.improve(run)),
            None => match self.backward(Aim::Decide) {
                Some(Outcome::Reached(run)) => self.refuse(run),
                _ => Verdict::Unsafe(witness.snapshot, None),
            },
        }
    }

    /// A shortest run to a bad snapshot or, failing that, `run` with its loops cut down.
    fn improve(&self, run: Run) -> Run {
        let mut run = run.shortened(self.net, &mut self.budget(3 * MILLION));
        if run.len() <= LONGEST_TRACE {
            run = run.until_first_fault(self.net);
        }
        match self.backward(Aim::ShorterThan(run.len().min(LONGEST_TRACE + 1))) {
            Some(Outcome::Reached(shorter)) => shorter,
            _ => run,
        }
    }

    /// Replays the run, so that no search can refuse a protocol by mistake.
    fn refuse(&self, run: Run) -> Verdict {
        match run.end(self.net) {
            Some(end) if self.net.fault(&end).is_some() => Verdict::Unsafe(end, Some(run)),
            _ => Verdict::Unknown(None),
        }
    }
}
