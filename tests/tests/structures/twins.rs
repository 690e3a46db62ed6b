//! Structures that are right for one thread and wrong for two. The checker must reject them.

use smr_examples::structures::atomic_cell::AtomicCell;
use smr_runtime::{Hp, Rcu, Scheme, smr_protocol};

use crate::histories::is_rejected;
use crate::sequential::follows_its_model;
use crate::specs::{self, PoolOp, Reply, Spec};
use crate::subjects::Subject;
use crate::value::{Ledger, Value};

#[smr_protocol(
    structure HastyStack<T> {
        root top: Node { trans { push by insert; pop by unlink; } }

        block Node {
            value: T;
            link next: Node;
            share value { Protected = read; }
        }
    }
)]
mod blocks {}

/// Treiber's stack, but a pop that loses the race keeps the value that it read.
impl<S: Scheme> Subject for blocks::HastyStack<Value, S> {
    type Scheme = S;
    type Spec = specs::Stack;

    fn create(_: &Ledger) -> Self {
        Self::new()
    }

    fn apply(&self, op: PoolOp, ledger: &Ledger) -> Reply {
        let (top, guard) = (self.top(), S::guard());
        match op {
            PoolOp::Push(number) => {
                let mut node = blocks::Node::new(ledger.value(number));
                while let Err(back) = top.push(top.peek(), node) {
                    node = back;
                }
                Reply::Done
            }
            PoolOp::Pop => Reply::Found(top.load(&guard).map(|node| {
                drop(top.pop(node.next().run()));
                node.value().get()
            })),
            PoolOp::IsEmpty => Reply::Flag(top.peek().is_null()),
        }
    }
}

/// Copy-on-write for any model, which stores its copy without checking that it is still current.
struct LostUpdate<M: Spec>(AtomicCell<M, Hp>);

impl<M: Spec> Subject for LostUpdate<M> {
    type Scheme = Hp;
    type Spec = M;

    fn create(_: &Ledger) -> Self {
        Self(AtomicCell::new(M::default()))
    }

    fn apply(&self, op: M::Op, _: &Ledger) -> Reply {
        let mut copy = M::clone(&self.0.load(&Hp::guard()));
        let reply = copy.apply(op);
        self.0.store(copy);
        reply
    }
}

macro_rules! twins {
    ($($name:ident: $twin:ty;)*) => {$(
        #[test]
        fn $name() {
            follows_its_model::<$twin>();
            is_rejected::<$twin>();
        }
    )*};
}

twins! {
    a_hasty_pop_is_rejected_under_hp: blocks::HastyStack<Value, Hp>;
    a_hasty_pop_is_rejected_under_rcu: blocks::HastyStack<Value, Rcu>;
    a_queue_that_loses_updates_is_rejected: LostUpdate<specs::Queue>;
    a_deque_that_loses_updates_is_rejected: LostUpdate<specs::Deque>;
    a_map_that_loses_updates_is_rejected: LostUpdate<specs::Map>;
    a_counter_that_loses_updates_is_rejected: LostUpdate<specs::Counter>;
    a_cell_that_loses_updates_is_rejected: LostUpdate<specs::Cell>;
    an_rdcss_that_loses_updates_is_rejected: LostUpdate<specs::Rdcss>;
}
