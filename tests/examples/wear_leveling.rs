//! Runs the erase-block manager with and without wear leveling, and checks what its clients saw.
//!
//! It is in this package so that the other programs need not build the linearizability checker.

#![forbid(unsafe_code)]

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::SeqCst};
use std::thread;

use porcupine_rs::{Model, Operation, check_operations};
use smr_examples::erase_blocks::Manager;
use smr_examples::erase_blocks::flash::{Content, EMPTY};
use smr_runtime::order;

const LOGICAL: usize = 24;
const SPARE: usize = 8;
/// The blocks that take nearly all writes.
const HOT: usize = 3;
const CLIENTS: u64 = 3;
const ROUNDS: u64 = 200;
const CALLS: u64 = 100;
const THRESHOLD: u64 = 100;

/// A call, with its result.
#[derive(Clone, Copy, Debug)]
enum Call {
    Write(usize, Content),
    Read(usize, Content),
}

/// The paper's sequential specification: a content for each logical block, empty until written.
/// Linearizability is local, so each block is checked by itself.
#[derive(Clone)]
struct Specification;

type History = Vec<Operation<Specification>>;

impl Model for Specification {
    type State = Content;
    type Op = Call;
    type Metadata = ();

    fn partition_operations(history: &[Operation<Self>]) -> Vec<History> {
        let mut blocks = vec![History::new(); LOGICAL];
        for call in history {
            let (Call::Write(block, _) | Call::Read(block, _)) = call.op;
            blocks[block].push(call.clone());
        }
        blocks
    }

    fn init() -> Content {
        EMPTY
    }

    fn step(&content: &Content, call: &Call) -> (bool, Content) {
        match *call {
            Call::Write(_, written) => (true, written),
            Call::Read(_, seen) => (seen == content, content),
        }
    }
}

fn client(manager: &Manager, clock: &AtomicI64, seed: u64) -> History {
    let mut random = fastrand::Rng::with_seed(seed);
    order::enter(|token| {
        let call = |index| {
            let block = if random.u8(..100) == 0 {
                random.usize(..LOGICAL)
            } else {
                random.usize(..HOT)
            };
            let call_time = clock.fetch_add(1, SeqCst);
            let op = if random.bool() {
                let content = 1 + seed * CALLS + index;
                manager.write(block, content, token);
                Call::Write(block, content)
            } else {
                Call::Read(block, manager.read(block, token))
            };
            Operation {
                client_id: None,
                call_time,
                return_time: clock.fetch_add(1, SeqCst),
                op,
                metadata: None,
            }
        };
        (0..CALLS).map(call).collect()
    })
}

/// Levels wear until the clients are `done` and nothing is left to move. Tells how many blocks moved.
fn leveler(manager: &Manager, done: &AtomicBool) -> usize {
    let mut moves = 0;
    order::enter(|token| {
        loop {
            let finishing = done.load(SeqCst);
            match manager.level_wear(THRESHOLD, token) {
                true => moves += 1,
                false if finishing => return moves,
                false => thread::yield_now(),
            }
        }
    })
}

/// Clients beside the leveler, until all are idle again. Tells how many blocks moved.
fn round(
    manager: &Manager,
    clock: &AtomicI64,
    number: u64,
    levels: bool,
    history: &mut History,
) -> usize {
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        let leveler = levels.then(|| scope.spawn(|| leveler(manager, &done)));
        let clients: Vec<_> = (0..CLIENTS)
            .map(|index| scope.spawn(move || client(manager, clock, number * CLIENTS + index)))
            .collect();
        history.extend(
            clients
                .into_iter()
                .flat_map(|client| client.join().expect("a client")),
        );
        done.store(true, SeqCst);
        leveler.map_or(0, |leveler| leveler.join().expect("the leveler"))
    })
}

/// Prints one run, and tells whether every check passed.
fn run(levels: bool) -> bool {
    let (mut manager, clock, mut history) = (
        Manager::new(LOGICAL, SPARE),
        AtomicI64::new(0),
        History::new(),
    );
    let (mut moves, mut invariants_held) = (0, 0);
    for number in 0..ROUNDS {
        moves += round(&manager, &clock, number, levels, &mut history);
        invariants_held += u64::from(order::enter(|token| manager.invariants(token)).hold());
    }
    let linearizable = check_operations(&history);
    let first_read = history.iter_mut().find_map(|call| {
        if let Call::Read(_, seen) = &mut call.op {
            Some(seen)
        } else {
            None
        }
    });
    *first_read.expect("some client read") = Content::MAX;
    let rejects_a_forgery = !check_operations(&history);

    let counts = manager.erase_counts();
    let (least, most) = (
        counts.iter().min().unwrap_or(&0),
        counts.iter().max().unwrap_or(&0),
    );
    println!(
        "{} leveling ({moves} moves)",
        if levels { "with" } else { "without" }
    );
    println!("  erases of each block: {counts:?}");
    println!("  least {least}, most {most}, spread {}", most - least);
    println!(
        "  injective, lmapblocks and blockslmap held at {invariants_held} of {ROUNDS} idle points"
    );
    println!(
        "  history of {} calls: {}",
        history.len(),
        if linearizable {
            "linearizable"
        } else {
            "NOT linearizable"
        }
    );
    println!(
        "  the same with one read falsified: {}",
        if rejects_a_forgery {
            "rejected"
        } else {
            "NOT rejected"
        }
    );
    linearizable && rejects_a_forgery && invariants_held == ROUNDS
}

fn main() -> ExitCode {
    if run(false) & run(true) {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
