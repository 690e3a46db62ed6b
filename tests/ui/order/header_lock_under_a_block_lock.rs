use smr_examples::erase_blocks::locks::{Block, Headers, Lock};

fn main() {
    let (headers, block) = (Lock::<Headers>::new(()), Lock::<Block>::new(()));
    smr_runtime::order::enter(|token| {
        let (_block, mut token) = block.lock(token);
        let _ = headers.lock(&mut token);
    });
}
