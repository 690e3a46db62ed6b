#[smr_runtime::smr_protocol(
    structure Stack<T> {
        root top: Node { trans { insert; unlink; } }
        block Node {
            value: T;
            link next: Node;
            share value { Protected = read; Managed = 1; }
        }
    }
)]
mod stack {}

fn main() {}
