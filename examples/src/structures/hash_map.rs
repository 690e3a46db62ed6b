//! Michael's hash map: a fixed number of buckets, each a sorted list.
//!
//! ```
//! use smr_examples::structures::hash_map::HashMap;
//! use smr_runtime::{Hp, Scheme};
//!
//! let ages = HashMap::<String, u8, Hp>::new(64);
//! assert!(ages.insert("oak".into(), 90) && ages.insert("ash".into(), 30));
//! assert!(!ages.insert("oak".into(), 1));
//! assert!(ages.remove("ash"));
//!
//! let guard = Hp::guard();
//! assert_eq!(*ages.get("oak", &guard).unwrap().value(), 90);
//! assert_eq!(ages.iter(&guard).count(), 1);
//! ```

#![forbid(unsafe_code)]

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash, RandomState};

use smr_runtime::Scheme;
use smr_runtime::reclaim::Guard;

use super::Shared;
use super::harris_michael::{Entry, List};

/// A hash map that never resizes. A bucket is one word.
pub struct HashMap<K: Shared, V: Shared, S: Scheme, H = RandomState> {
    buckets: Box<[List<K, V, S>]>,
    hasher: H,
}

impl<K: Shared + Ord + Hash, V: Shared, S: Scheme> HashMap<K, V, S> {
    /// An empty map with at least `buckets` buckets.
    pub fn new(buckets: usize) -> Self {
        Self::with_hasher(buckets, RandomState::new())
    }
}

impl<K: Shared + Ord + Hash, V: Shared, S: Scheme, H: BuildHasher> HashMap<K, V, S, H> {
    /// As [`new`](HashMap::new), with another hash function.
    pub fn with_hasher(buckets: usize, hasher: H) -> Self {
        let buckets = (0..buckets.next_power_of_two()).map(|_| List::new());
        Self {
            buckets: buckets.collect(),
            hasher,
        }
    }

    /// The entry for `key`.
    #[inline(always)]
    pub fn get<'g, Q>(&'g self, key: &Q, guard: &'g Guard<S>) -> Option<Entry<'g, K, V, S>>
    where
        K: Borrow<Q>,
        Q: Ord + Hash + ?Sized,
    {
        self.bucket(key).get(key, guard)
    }

    /// Adds an entry, unless `key` has one. Whether it did.
    #[inline]
    pub fn insert(&self, key: K, value: V) -> bool {
        self.bucket(&key).insert(key, value)
    }

    /// Removes the entry for `key`. Whether there was one.
    #[inline]
    pub fn remove<Q>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        Q: Ord + Hash + ?Sized,
    {
        self.bucket(key).remove(key)
    }

    /// The entries, bucket by bucket. It yields each that is there throughout, and no key twice.
    pub fn iter<'g>(&'g self, guard: &'g Guard<S>) -> impl Iterator<Item = Entry<'g, K, V, S>> {
        self.buckets.iter().flat_map(|bucket| bucket.iter(guard))
    }

    fn bucket<Q: Hash + ?Sized>(&self, key: &Q) -> &List<K, V, S> {
        &self.buckets[self.hasher.hash_one(key) as usize & (self.buckets.len() - 1)]
    }
}
