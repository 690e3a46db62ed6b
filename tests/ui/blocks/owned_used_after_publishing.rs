include!("list.in");

fn main() {
    let list = List::<u8, u8, Hp>::new();
    let node = Node::new(1, 2);
    let _ = list.head().insert(None, node);
    node.key();
}
