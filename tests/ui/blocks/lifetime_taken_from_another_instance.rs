include!("list.in");

fn main() {
    let (ours, theirs) = (List::<u8, u8, Rcu>::new(), List::<u8, u8, Rcu>::new());
    let guard = Rcu::guard();
    let node = ours.head().load(&guard).unwrap();
    let next = theirs.head().load_past(node.next().run().unwrap(), &guard);
    drop(node);
    drop(ours);
    next.unwrap().unwrap().key();
}
