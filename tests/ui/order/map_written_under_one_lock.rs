use smr_examples::erase_blocks::locks::{Headers, Lock};

fn main() {
    let (first, _second) = smr_runtime::split::divide(0);
    let headers = Lock::<Headers, _>::new(first);
    smr_runtime::order::enter(|token| {
        let (mut map, _) = headers.lock(token);
        **map = 1;
    });
}
