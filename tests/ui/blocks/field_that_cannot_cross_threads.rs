include!("list.in");

fn main() {
    let _ = Node::<u8, std::rc::Rc<u8>, Hp>::new;
    let _ = Node::<std::cell::Cell<u8>, u8, Hp>::new;
}
