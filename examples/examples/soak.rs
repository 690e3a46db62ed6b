//! Runs a stack, a queue and a list under both schemes for a minute, and checks that memory stays
//! flat and that every value is dropped once.
//!
//! Eight workers run at any time, each for a few milliseconds. One reader holds a hazard pointer to
//! a retired block throughout.
//!
//! ```sh
//! cargo run --release --example soak [SECONDS]
//! ```

#![forbid(unsafe_code)]

use std::hash::{BuildHasher, RandomState};
use std::process::ExitCode;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use smr_examples::structures::atomic_cell::AtomicCell;
use smr_examples::structures::{harris_michael::List, michael_scott::Queue, treiber::Stack};
use smr_runtime::{Hp, Rcu, Scheme};

const WORKERS: u64 = 8;
const KEYS: u64 = 64;
const PHASES: u32 = 6;
/// What `Hp` documents for the workers and the reader, with up to four hazard pointers each.
const HP_BOUND: u64 = (WORKERS + 1) * (8448 + 4 * (WORKERS + 1));

/// A count and a checksum of values, which a leak and a double drop cannot cancel out in.
struct Ledger {
    count: AtomicU64,
    checksum: AtomicU64,
}

static MADE: Ledger = Ledger::new();
static DROPPED: Ledger = Ledger::new();

impl Ledger {
    const fn new() -> Self {
        Self {
            count: AtomicU64::new(0),
            checksum: AtomicU64::new(0),
        }
    }

    fn enter(&self, id: u64) {
        self.count.fetch_add(1, Relaxed);
        self.checksum.fetch_add(id, Relaxed);
    }

    fn totals(&self) -> (u64, u64) {
        (self.count.load(Relaxed), self.checksum.load(Relaxed))
    }
}

/// A random number, in memory of its own.
struct Value(Box<u64>);

impl Value {
    fn new(id: u64) -> Self {
        MADE.enter(id);
        Self(Box::new(id))
    }
}

impl Drop for Value {
    fn drop(&mut self) {
        DROPPED.enter(*self.0);
    }
}

#[derive(Default)]
struct Structures<S: Scheme> {
    stack: Stack<Value, S>,
    queue: Queue<Value, S>,
    list: List<u64, Value, S>,
}

impl<S: Scheme> Structures<S> {
    fn exercise(&self, id: u64) {
        self.stack.push(Value::new(id));
        let value = self.stack.pop().expect("every pop follows a push");
        self.queue.push(value);
        let value = self.queue.pop().expect("every pop follows a push");
        if !self.list.insert(id % KEYS, value) {
            self.list.remove(&(id % KEYS));
        }
    }
}

/// Starts one short-lived worker after another, and returns how many.
fn keep_a_worker_running(end: Instant, hp: &Structures<Hp>, rcu: &Structures<Rcu>) -> u64 {
    let work = || {
        let random = RandomState::new();
        for round in 0..random.hash_one("rounds") % 20_000 {
            hp.exercise(random.hash_one((round, "hp")));
            rcu.exercise(random.hash_one((round, "rcu")));
        }
    };
    let mut workers = 0;
    while Instant::now() < end {
        thread::scope(|scope| scope.spawn(work).join()).expect("a worker panicked");
        workers += 1;
    }
    workers
}

/// The most seen during a phase.
#[derive(Clone, Copy, Default)]
struct Peaks {
    hp: u64,
    rcu: u64,
    resident_kib: u64,
}

fn watch_until(end: Instant) -> Peaks {
    let mut peaks = Peaks::default();
    while Instant::now() < end {
        peaks.hp = peaks.hp.max(Hp::stats().pending());
        peaks.rcu = peaks.rcu.max(Rcu::stats().pending());
        peaks.resident_kib = peaks.resident_kib.max(resident_kib().unwrap_or(0));
        thread::sleep(Duration::from_millis(5));
    }
    peaks
}

/// Known on Linux only.
fn resident_kib() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|it| it.strip_prefix("VmRSS:"))?;
    line.split_whitespace().next()?.parse().ok()
}

/// Returns the peaks of each phase, and how many workers ran.
fn soak(length: Duration) -> (Vec<Peaks>, u64) {
    let (hp, rcu) = (Structures::default(), Structures::default());
    let (cell, guard) = (AtomicCell::<_, Hp>::new(Value::new(7)), Hp::guard());
    let stalled = cell.load(&guard);
    cell.store(Value::new(8));

    let start = Instant::now();
    println!("seconds  pending (HP)  pending (RCU)  resident KiB");
    let outcome = thread::scope(|scope| {
        let seats: Vec<_> = (0..WORKERS)
            .map(|_| scope.spawn(|| keep_a_worker_running(start + length, &hp, &rcu)))
            .collect();
        let phases = (1..=PHASES).map(|phase| {
            let until = length * phase / PHASES;
            let peaks = watch_until(start + until);
            let (
                seconds,
                Peaks {
                    hp,
                    rcu,
                    resident_kib,
                },
            ) = (until.as_secs_f64(), peaks);
            println!("{seconds:7.1}  {hp:12}  {rcu:13}  {resident_kib:12}");
            peaks
        });
        let phases = phases.collect();
        let seats = seats.into_iter();
        (
            phases,
            seats.map(|it| it.join().expect("a worker panicked")).sum(),
        )
    });
    assert_eq!(*stalled.0, 7, "the stalled reader lost its block");
    outcome
}

fn main() -> ExitCode {
    let seconds = env::args().nth(1).map_or(Ok(60), |it| it.parse::<u32>());
    let Ok(seconds @ 1..) = seconds else {
        eprintln!("usage: soak [SECONDS]");
        return ExitCode::from(2);
    };
    let (phases, workers) = soak(Duration::from_secs(seconds.into()));
    Hp::drain().expect("no guard is held");
    Rcu::drain().expect("no guard is held");

    let (hp, rcu, (made, _)) = (Hp::stats(), Rcu::stats(), MADE.totals());
    println!(
        "{workers} workers made {made} values, and retired {} blocks under HP and {} under RCU",
        hp.retired, rcu.retired
    );
    let resident = |phases: &[Peaks]| phases.iter().map(|it| it.resident_kib).max().unwrap_or(0);
    let (early, late) = phases.split_at(phases.len() / 2);
    let checks = [
        (
            "every value was dropped once",
            MADE.totals() == DROPPED.totals(),
        ),
        (
            "every block was reclaimed",
            hp.pending() + rcu.pending() == 0,
        ),
        (
            "HP kept its bound",
            phases.iter().all(|it| it.hp <= HP_BOUND),
        ),
        (
            "records were reused",
            hp.records.max(rcu.records) as u64 <= WORKERS + 1,
        ),
        (
            "memory stayed flat",
            resident(late) <= resident(early) * 3 / 2,
        ),
    ];
    for (claim, holds) in checks {
        println!("{} {claim}", if holds { "ok    " } else { "FAILED" });
    }
    ExitCode::from(u8::from(checks.iter().any(|(_, holds)| !holds)))
}
