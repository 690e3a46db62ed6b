include!("list.in");

fn main() {
    let (list, guard) = (List::<u8, u8, Hp>::new(), Hp::guard());
    let node = list.head().load(&guard).unwrap();
    node.value();
    node.key_mut();
}
