//! Lock-free structures, each written once for both [`Hp`](smr_runtime::Hp) and
//! [`Rcu`](smr_runtime::Rcu).

pub mod atomic_cell;
pub mod backoff;
pub mod chase_lev;
pub mod counter;
pub mod dglm;
pub mod elimination_stack;
pub mod harris_list;
pub mod harris_michael;
pub mod hash_map;
pub mod michael_scott;
pub mod rdcss;
pub mod treiber;

/// A value that any number of threads may read, and any thread may drop at any time.
pub trait Shared: Send + Sync + 'static {}

impl<T: Send + Sync + 'static> Shared for T {}
