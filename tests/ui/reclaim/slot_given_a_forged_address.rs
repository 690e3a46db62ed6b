use smr_runtime::{Hp, Scheme};

fn main() {
    let forged = std::ptr::without_provenance_mut::<u8>(1);
    let _slot = smr_runtime::reclaim::raw::Slot::naming(&Hp::guard(), forged);
}
