include!("list.in");

fn main() {
    let list = List::<u8, u8, Hp>::new();
    let head = list.head();
    let old = head.replace(head.peek(), None).unwrap().unwrap();
    let _ = old.next();
    let _ = head.insert(None, old);
}
