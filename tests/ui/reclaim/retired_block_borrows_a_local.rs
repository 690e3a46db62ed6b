use smr_examples::structures::atomic_cell::AtomicCell;
use smr_runtime::Rcu;

fn main() {
    let local = String::from("gone before the block is dropped");
    let cell = AtomicCell::<Option<&String>, Rcu>::new(None);
    cell.store(Some(&local));
}
