//! Michael's hash map, over any peer's list.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::work::map::{self, Map};

pub struct HashMap<L> {
    buckets: Box<[L]>,
}

impl<L> HashMap<L> {
    #[inline(always)]
    fn bucket(&self, key: u64) -> &L {
        &self.buckets[FxBuildHasher.hash_one(key) as usize & (self.buckets.len() - 1)]
    }
}

impl<L: Map> Map for HashMap<L> {
    type Local = L::Local;

    fn new(keys: u64) -> Self {
        Self {
            buckets: (0..map::buckets_for(keys)).map(|_| L::new(keys)).collect(),
        }
    }

    fn local(&self) -> L::Local {
        self.buckets[0].local()
    }

    #[inline(always)]
    fn get(&self, local: &mut L::Local, key: u64) -> Option<u64> {
        self.bucket(key).get(local, key)
    }

    #[inline(always)]
    fn insert(&self, local: &mut L::Local, key: u64, value: u64) -> bool {
        self.bucket(key).insert(local, key, value)
    }

    #[inline(always)]
    fn remove(&self, local: &mut L::Local, key: u64) -> bool {
        self.bucket(key).remove(local, key)
    }

    fn stall(wait: &dyn Fn()) {
        L::stall(wait);
    }
}
