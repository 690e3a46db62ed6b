use smr_examples::erase_blocks::locks::{Block, Headers, Lock};

fn main() {
    let (headers, blocks) = (Lock::<Headers>::new(()), [(); 2].map(Lock::<Block>::new));
    smr_runtime::order::enter(|token| {
        let (_first, mut token) = blocks[0].lock(token);
        let (_headers, mut token) = headers.try_lock(&mut token).unwrap();
        let _ = blocks[1].lock(&mut token);
    });
}
