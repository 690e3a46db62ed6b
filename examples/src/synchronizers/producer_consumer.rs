//! One slot, handed back and forth with loads and stores alone.
//!
//! ```
//! use smr_examples::synchronizers::producer_consumer::ProducerConsumer;
//!
//! let mut slot = ProducerConsumer::new(0);
//! let (mut producer, consumer) = slot.split();
//! std::thread::scope(|scope| {
//!     scope.spawn(move || {
//!         *producer = 7;
//!         drop(producer.publish());
//!     });
//!     assert_eq!(*consumer.wait_full(), 7);
//! });
//! ```

pub use generated::*;

#[smr_runtime::smr_protocol("protocols/producer_consumer.smr")]
mod generated {}
