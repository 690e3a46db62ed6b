//! Between them, these have every kind of root, cursor, link, step and field share.

/// The methods of [`Piece`](super::Piece) that differ only in the hand and the fields.
macro_rules! basics {
    ($declaration:ty, $hand:ident, |$c:ident| $fields:tt) => {
        fn hand<'c, 'g>(c: &'c Client<'g, $declaration>) -> &'c Hand<'g, Self> {
            &c.$hand
        }

        fn create($c: &Client<'_, $declaration>) -> Owned<Self> {
            Self::new $fields
        }

        fn dismantle(block: Owned<Self>) {
            drop(Self::into_fields(block));
        }
    };
}

pub mod chains;
pub mod ladder;
pub mod list;
pub mod queue;
pub mod stack;
pub mod tree;
pub mod words;

mod prelude {
    pub use smr_runtime::block::{Link, Managed, Owned, Protected, Run};
    pub use smr_runtime::{Scheme, smr_protocol};

    pub use crate::client::actor::{Client, Hand};
    pub use crate::client::{Declaration, Piece};
    pub use crate::value::{Ledger, Value};
}
