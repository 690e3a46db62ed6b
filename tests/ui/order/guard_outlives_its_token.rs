use smr_examples::erase_blocks::locks::{Block, Lock};

fn main() {
    let block = Lock::<Block>::new(());
    let _guard = smr_runtime::order::enter(|token| block.lock(token).0);
}
