use smr_examples::erase_blocks::locks::{Block, Lock};

fn main() {
    let blocks = [(); 2].map(Lock::<Block>::new);
    smr_runtime::order::enter(|token| {
        let (_first, mut token) = blocks[1].lock(token);
        let _ = blocks[0].lock(&mut token);
    });
}
