include!("list.in");

fn main() {
    let (list, guard) = (List::<u8, u8, Hp>::new(), Hp::guard());
    let node = list.head().load(&guard).unwrap();
    let next = node.next().load(&guard).unwrap().unwrap();
    drop(list);
    next.key();

    let (list, mut guard) = (List::<u8, u8, Rcu>::new(), Rcu::guard());
    let node = list.head().load(&guard).unwrap();
    guard.refresh();
    node.key();

    let (list, guard) = (List::<u8, u8, Hp>::new(), Hp::guard());
    let node = list.head().load(&guard).unwrap();
    let key = node.key();
    drop(node);
    println!("{key}");
}
