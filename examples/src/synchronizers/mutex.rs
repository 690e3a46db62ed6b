//! A lock. The generated API is all that it needs.
//!
//! ```
//! use smr_examples::synchronizers::mutex::Mutex;
//!
//! static HITS: Mutex<u64> = Mutex::new(0);
//! *HITS.lock() += 1;
//! assert_eq!(HITS.try_lock().as_deref(), Some(&1));
//! ```

pub use generated::*;

#[smr_runtime::smr_protocol("protocols/mutex.smr")]
mod generated {}
