use smr_examples::structures::atomic_cell::AtomicCell;
use smr_runtime::{Rcu, Scheme};

fn main() {
    let cell = AtomicCell::<u64, Rcu>::new(0);
    let mut guard = Rcu::guard();
    let loaded = cell.load(&guard);
    guard.refresh();
    assert_eq!(*loaded, 0);
}
