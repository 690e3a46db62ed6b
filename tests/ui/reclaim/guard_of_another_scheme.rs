use smr_examples::structures::atomic_cell::AtomicCell;
use smr_runtime::{Hp, Rcu, Scheme};

fn main() {
    let cell = AtomicCell::<u64, Rcu>::new(0);
    let guard = Hp::guard();
    let _loaded = cell.load(&guard);
}
