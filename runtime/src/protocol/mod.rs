//! The generic parts of generated synchronizers.
//!
//! Generated code holds the tables and the types; what runs is here.

mod data;
mod link;
mod width;
mod word;

pub use data::{Data, Emptiable};
pub use link::{Borrowed, BorrowedOrOwned, Handles, Unwinding};
pub use width::Width;
pub use word::{Applied, Instruction, Step, Word};

/// What a handle last saw, as the last type argument of a role that depends on it.
///
/// Generated code implements it for the types in a `<role>_view` module. Name it to write code for
/// every view of a role.
pub trait View: 'static {
    /// The view's position among its role's.
    #[doc(hidden)]
    const INDEX: usize;
}
