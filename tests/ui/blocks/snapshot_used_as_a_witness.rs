include!("list.in");

fn main() {
    let (list, guard) = (List::<u8, u8, Hp>::new(), Hp::guard());
    let node = list.head().load(&guard).unwrap();
    let frozen = node.next().peek();
    let _ = frozen.follow();
    let _ = list.head().unlink(frozen);
}
