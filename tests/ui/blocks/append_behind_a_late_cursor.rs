use smr_runtime::{Hp, Scheme};

#[smr_runtime::smr_protocol(
    structure Queue {
        root head: Node { trans { unlink; } }
        cursor tail: Node moves after unlink;
        block Node {
            link next: Node { states { Last, Linked } init Last; trans { append: Last -> Linked by insert; } }
        }
    }
)]
mod queue {}

fn main() {
    let (queue, guard) = (queue::Queue::<Hp>::new(), Hp::guard());
    let mut node = queue::Node::<Hp>::new();
    node.set_next(None);
    let _ = queue.head().load(&guard).next().append(node);
}
