include!("list.in");

fn main() {
    let (list, guard) = (List::<u8, u8, Hp>::new(), Hp::guard());
    let node = list.head().load(&guard).unwrap();
    let _ = node.next().read(&guard).follow_reusing(Some(node));
}
