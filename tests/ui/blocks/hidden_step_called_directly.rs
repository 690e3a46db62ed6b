include!("list.in");

fn main() {
    let list = List::<u8, u8, Hp>::new();
    let _ = smr_runtime::__private::block::tag(list.head(), &[(0, 1)], Pointer::null());
}
