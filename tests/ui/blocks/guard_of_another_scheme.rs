include!("list.in");

fn main() {
    let list = List::<u8, u8, Rcu>::new();
    let _ = list.head().load(&Hp::guard());
}
