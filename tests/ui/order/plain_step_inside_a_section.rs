use smr_examples::erase_blocks::locks::{Block, Lock};

fn main() {
    let block = Lock::<Block>::new(());
    smr_runtime::order::enter(|token| token.atomic(|_section| drop(block.lock(token))));
}
