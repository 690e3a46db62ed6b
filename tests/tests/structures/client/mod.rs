//! A seeded client that makes whatever calls the safe API allows, with no algorithm in mind.
//!
//! Each seed has two instances of a declaration and one to four threads, which mix the tokens of
//! both and pass them around. It runs in a child process, in the eager mode. `SMR_SEEDS=100..150`
//! in the environment picks other seeds. Give it a hundred or fewer at a time: each forgotten hazard
//! pointer slows every later scan.

mod actor;
mod bag;
mod declarations;
mod keep;
mod links;

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::Location;
use std::sync::Mutex;
use std::{env, mem};

use smr_runtime::block::{Block, Managed, Owned, Protected, Run};
use smr_runtime::{Hp, Rcu, Scheme};

use crate::child;
use crate::preemption::race;
use crate::value::Ledger;
use actor::{Actor, Client, Hand};
use bag::Bag;

const SEEDS: Range<u64> = 0..7;
/// By seed, in turn. One thread is cheap, and interleaves its own calls.
const THREADS: [usize; 7] = [2, 1, 1, 3, 1, 1, 4];

/// A `structure`, with one or two kinds of block.
pub trait Declaration: Sized + Sync {
    type Scheme: Scheme;
    type Main: Piece<Self>;
    type Side: Piece<Self>;

    fn create(ledger: &Ledger) -> Self;

    /// Makes one call on a root or a cursor.
    fn visit<'g>(&'g self, c: &Client<'g, Self>);
}

/// A kind of block, with the calls that its declaration generates.
pub trait Piece<D: Declaration>: Block<Scheme = D::Scheme> {
    fn hand<'c, 'g>(c: &'c Client<'g, D>) -> &'c Hand<'g, Self>;
    fn create(c: &Client<'_, D>) -> Owned<Self>;
    fn dismantle(block: Owned<Self>);
    fn on_owned(block: &mut Owned<Self>, c: &Client<'_, D>);
    fn on_protected<'g>(block: &Protected<'g, Self>, c: &Client<'g, D>);

    fn on_managed(_: &mut Managed<Self>, _: &Client<'_, D>) {}

    /// A shortest run from `block` to another of its kind.
    fn run<'a, 'g>(_: &'a Protected<'g, Self>, _: &Client<'g, D>) -> Option<Run<'a, 'g, Self>> {
        None
    }
}

/// What a client may pass to `mem::forget`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Forgets {
    /// So every value must be dropped.
    Nothing,
    Tokens,
    /// Under RCU, nothing is reclaimed from then on.
    GuardsToo,
}

/// For each step in the source, how often it succeeded.
type Tally = BTreeMap<&'static Location<'static>, u64>;

/// What the threads of one seed share.
pub struct World {
    ledger: Ledger,
    forgets: Forgets,
    /// Tokens on their way to another thread.
    post: Mutex<Bag>,
}

fn play<D: Declaration>(seed: u64, forgets: Forgets, tally: &mut Tally) {
    eprintln!("seed {seed}, forgetting {forgets:?}");
    let world = World {
        ledger: Ledger::new(),
        forgets,
        post: Mutex::default(),
    };
    let instances = [(); 2].map(|()| D::create(&world.ledger));
    let outcomes = race(THREADS[seed as usize % THREADS.len()], |thread| {
        Actor::new(&world, seed << 8 | thread as u64).play(&instances)
    });
    // The tokens that borrow nothing outlive both instances.
    let [first, second] = instances;
    drop(first);
    if forgets >= Forgets::Tokens && seed.is_multiple_of(5) {
        mem::forget(second);
    } else {
        drop(second);
    }
    for (successes, _bag) in outcomes {
        for (step, count) in successes {
            *tally.entry(step).or_default() += count;
        }
    }
    drop(world.post);
    if forgets == Forgets::Nothing {
        world.ledger.close::<D::Scheme>();
    }
}

fn seeds() -> Range<u64> {
    env::var("SMR_SEEDS").map_or(SEEDS, |text| {
        let (start, end) = text.split_once("..").expect("SMR_SEEDS is START..END");
        start.parse().unwrap()..end.parse().unwrap()
    })
}

/// Plays every seed at each level of forgetting, in order.
fn campaign<D: Declaration>() {
    let mut tally = Tally::new();
    for forgets in [Forgets::Nothing, Forgets::Tokens, Forgets::GuardsToo] {
        let share = if forgets == Forgets::GuardsToo { 4 } else { 1 };
        for seed in seeds().take(seeds().count().div_ceil(share)) {
            play::<D>(seed, forgets, &mut tally);
        }
    }
    // A rare step may need more seeds to succeed.
    for seed in (seeds().end..).take(200) {
        if tally.values().all(|&successes| successes > 0) {
            break;
        }
        play::<D>(seed, Forgets::Tokens, &mut tally);
    }
    let stats = D::Scheme::stats();
    let (steps, rarest) = (
        tally.values().sum::<u64>(),
        tally.iter().min_by_key(|it| it.1),
    );
    eprintln!("{stats:?}, {steps} steps taken, the rarest {rarest:?}");
    assert!(stats.reclaimed > 0 && stats.panicked == 0);
    tally.retain(|_, successes| *successes == 0);
    assert!(tally.is_empty(), "these steps never succeeded: {tally:#?}");
}

fn in_child(module: &str, test: &str, body: fn()) {
    // The ledger looks for leaks wherever nothing was forgotten.
    let options = env::var("ASAN_OPTIONS").unwrap_or_default() + ":detect_leaks=0";
    let variables = [("SMR_RECLAIM", "eager"), ("ASAN_OPTIONS", &options)];
    if let Some(report) = child::run(module, test, &variables, body) {
        let lines: Vec<_> = report.output.lines().collect();
        let last_seed = lines.iter().rposition(|line| line.contains(", forgetting"));
        println!("{}", lines[last_seed.unwrap_or(0)..].join("\n"));
        assert!(report.passed);
    }
}

macro_rules! clients {
    ($($name:ident: $declaration:ty;)*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn hp() {
                type S = Hp;
                in_child(module_path!(), "hp", campaign::<$declaration>);
            }

            #[test]
            fn rcu() {
                type S = Rcu;
                in_child(module_path!(), "rcu", campaign::<$declaration>);
            }
        }
    )*};
}

clients! {
    stack: declarations::stack::Stack<crate::value::Value, S>;
    list: declarations::list::List<S>;
    tree: declarations::tree::Tree<S>;
    ladder: declarations::ladder::Ladder<S>;
    words: declarations::words::Words<3, S>;
    queue: declarations::queue::Queue<S>;
    chains: declarations::chains::Chains<S>;
}
