use smr_examples::synchronizers::rw_lock::RwLock;

fn main() {
    let lock = RwLock::new(0);
    *lock.read() += 1;
}
