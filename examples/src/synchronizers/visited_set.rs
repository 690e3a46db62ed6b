//! The lock-less hash table of Laarman, van de Pol and Weber: single cells, probed in a line.
//!
//! A bucket's word remembers 16 bits of its value's hash, so a probe waits for a writer, and reads the
//! value, only where those match. Values are never removed.

use std::hash::{BuildHasher, Hash, RandomState};

use generated::{Bucket, BucketState, Reader};

#[smr_runtime::smr_protocol("protocols/bucket.smr")]
mod generated {}

/// A set of fixed capacity that any number of threads add to.
#[derive(Debug)]
pub struct VisitedSet<T> {
    buckets: Box<[Bucket<T>]>,
    hasher: RandomState,
}

/// What [`VisitedSet::find_or_put`] did.
#[derive(Debug, PartialEq, Eq)]
pub enum Found<'a, T> {
    /// The value is new, and this call stored it.
    Put(&'a T),
    /// An equal value was there.
    Seen(&'a T),
    /// The value is new, and no bucket is free.
    Full(T),
}

impl<T: Hash + Eq> VisitedSet<T> {
    /// A set with room for at least `capacity` values.
    pub fn with_capacity(capacity: usize) -> Self {
        Self {
            buckets: (0..capacity.next_power_of_two())
                .map(|_| Bucket::new())
                .collect(),
            hasher: RandomState::new(),
        }
    }

    /// Adds `value` unless an equal one is there. Of all calls with equal values, one puts.
    pub fn find_or_put(&self, value: T) -> Found<'_, T> {
        let hash = self.hasher.hash_one(&value);
        let memo = (hash >> 48) as u16;
        let (before, from_home) = self
            .buckets
            .split_at(hash as usize & (self.buckets.len() - 1));
        for bucket in from_home.iter().chain(before) {
            if bucket.state() == BucketState::Empty
                && let Some(writer) = bucket.try_claim(memo)
            {
                writer.publish(memo, value);
                return Found::Put(Reader::leak(bucket.read()));
            }
            if matches!(bucket.state(), BucketState::Writing(other) | BucketState::Done(other) if other == memo)
            {
                let stored = Reader::leak(bucket.read());
                if *stored == value {
                    return Found::Seen(stored);
                }
            }
        }
        Found::Full(value)
    }
}
