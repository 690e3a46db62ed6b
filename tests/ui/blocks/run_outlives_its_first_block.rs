include!("list.in");

fn main() {
    let (list, guard) = (List::<u8, u8, Hp>::new(), Hp::guard());
    let node = list.head().load(&guard).unwrap();
    let run = node.next().run().unwrap();
    drop(node);
    let _ = list.head().unlink(run);
}
