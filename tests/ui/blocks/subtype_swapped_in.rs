include!("list.in");

type General = for<'a> fn(&'a u8);
type Special = fn(&'static u8);

fn structure(list: &List<u8, General, Hp>) -> &List<u8, Special, Hp> {
    list
}

fn owned(node: Owned<Node<u8, General, Hp>>) -> Owned<Node<u8, Special, Hp>> {
    node
}

fn protected(node: Protected<'_, Node<u8, General, Hp>>) -> Protected<'_, Node<u8, Special, Hp>> {
    node
}

fn managed(node: Managed<Node<u8, General, Hp>>) -> Managed<Node<u8, Special, Hp>> {
    node
}

fn main() {}
