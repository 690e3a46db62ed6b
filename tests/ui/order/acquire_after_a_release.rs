use smr_examples::erase_blocks::locks::{Block, Guard, Headers, Lock};
use smr_runtime::order::{self, Slot};

fn main() {
    let (headers, block) = (Lock::<Headers>::new(()), Lock::<Block>::new(()));
    order::enter(|token| {
        token.atomic(|section| {
            let mut outer = Slot::new();
            let (held, section) = headers.lock_in(section, &mut outer);
            let section = Guard::unlock_in(held, section);
            let mut inner = Slot::new();
            let _ = block.lock_in(section, &mut inner);
        })
    });
}
