#[smr_runtime::smr_protocol(
    structure Stack {
        root top: Node { trans { insert; } }
        block Node { link next: Node; }
    }
)]
mod stack {
    fn swap_roots(a: &mut Stack<smr_runtime::Hp>, b: &mut Stack<smr_runtime::Hp>) {
        std::mem::swap(&mut a.top, &mut b.top);
    }

    fn unwrap_view(node: &ProtectedNode<'_, smr_runtime::Hp>) {
        let _ = &node.0;
    }
}

fn main() {}
