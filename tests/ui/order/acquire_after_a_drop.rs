use smr_examples::erase_blocks::locks::{Block, Headers, Lock};
use smr_runtime::order::{self, Slot};

fn main() {
    let (headers, block) = (Lock::<Headers>::new(()), Lock::<Block>::new(()));
    order::enter(|token| {
        token.atomic(|section| {
            let mut outer = Slot::new();
            let (_, section) = headers.lock_in(section, &mut outer);
            drop(outer);
            let mut inner = Slot::new();
            let _ = block.lock_in(section, &mut inner);
        })
    });
}
