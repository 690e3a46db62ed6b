include!("list.in");

fn main() {
    let local = 1;
    let _ = Node::<u8, &u8, Hp>::new(0, &local);
}
