//! Michael's form of Harris's sorted list: a traversal unlinks each marked block that it meets.
//!
//! ```
//! use smr_examples::structures::harris_michael::List;
//! use smr_runtime::{Hp, Scheme};
//!
//! let ages = List::<String, u8, Hp>::new();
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
use std::iter;

use smr_runtime::block::{Link, Protected, Run};
use smr_runtime::reclaim::Guard;
use smr_runtime::{Scheme, smr_protocol};

use super::Shared;
use blocks::{Node, NodeNext};

#[smr_protocol(
    structure List<K, V> {
        root head: Node.next;

        block Node {
            key: K;
            value: V;
            link next: Node {
                states { Live, Marked }
                init Live;
                trans {
                    insert: Live -> Live by insert;
                    unlink: Live -> Live by unlink;
                    mark:   Live -> Marked;
                }
            }
            share key, value { Protected = read; }
        }
    }
)]
mod blocks {}

/// A map kept as a list in order of its keys.
pub struct List<K: Shared, V: Shared, S: Scheme>(blocks::List<K, V, S>);

/// A key and its value, which stay readable even if they are removed.
pub struct Entry<'g, K: Shared, V: Shared, S: Scheme>(Protected<'g, Node<K, V, S>>);

type Block<'g, K, V, S> = Option<Protected<'g, Node<K, V, S>>>;

impl<K: Shared + Ord, V: Shared, S: Scheme> List<K, V, S> {
    /// An empty list.
    pub fn new() -> Self {
        Self(blocks::List::new())
    }

    /// The entry for `key`.
    #[inline(always)]
    pub fn get<'g, Q>(&'g self, key: &Q, guard: &'g Guard<S>) -> Option<Entry<'g, K, V, S>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let (_, curr) = self.find(|other| other.borrow() < key, guard);
        curr.filter(|node| node.key().borrow() == key).map(Entry)
    }

    /// Adds an entry, unless `key` has one. Whether it did.
    #[inline]
    pub fn insert(&self, key: K, value: V) -> bool {
        let (mut node, guard) = (Node::new(key, value), S::guard());
        loop {
            let (prev, curr) = self.find(|other| other < node.key(), &guard);
            if curr.as_ref().is_some_and(|curr| curr.key() == node.key()) {
                return false;
            }
            match self.after(&prev).insert(&curr, node) {
                Ok(()) => return true,
                Err(back) => node = back,
            }
        }
    }

    /// Removes the entry for `key`. Whether there was one.
    #[inline]
    pub fn remove<Q>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let (is_before, guard) = (|other: &K| other.borrow() < key, S::guard());
        loop {
            let (prev, curr) = self.find(is_before, &guard);
            let Some(node) = curr.filter(|node| node.key().borrow() == key) else {
                return false;
            };
            let next = node.next();
            if next.mark(next.peek()).is_ok() {
                let run = next.run().expect("a marked link is frozen");
                if self.after(&prev).unlink(run).is_err() {
                    self.find(is_before, &guard);
                }
                return true;
            }
        }
    }

    /// The entries in order. It yields each that is there throughout, and no key twice.
    pub fn iter<'g>(&'g self, guard: &'g Guard<S>) -> impl Iterator<Item = Entry<'g, K, V, S>> {
        let (_, mut ahead) = self.find(|_| false, guard);
        iter::from_fn(move || {
            let node = ahead.take()?;
            (_, ahead) = match node.next().load(guard) {
                Ok(next) if next.iter().all(|next| next.next().run().is_none()) => (None, next),
                _ => self.find(|other| other <= node.key(), guard),
            };
            Some(Entry(node))
        })
    }

    /// The last block whose key `is_before`, and the block after it.
    #[inline(always)]
    fn find<'g>(
        &'g self,
        is_before: impl Fn(&K) -> bool,
        guard: &'g Guard<S>,
    ) -> (Block<'g, K, V, S>, Block<'g, K, V, S>) {
        loop {
            let mut prev = None;
            let mut step = self.0.head().load(guard);
            while let Ok(curr) = step {
                let Some(node) = curr else {
                    return (prev, None);
                };
                let next = node.next().read(guard);
                if let Some(run) = next.run() {
                    let Some(heir) = Self::help(self.after(&prev), run, guard) else {
                        break;
                    };
                    step = Ok(heir);
                } else if is_before(node.key()) {
                    step = next.follow_reusing(prev);
                    prev = Some(node);
                } else {
                    return (prev, Some(node));
                }
            }
        }
    }

    /// Unlinks a marked block, and gives the next. `None` if the link has changed.
    #[cold]
    #[inline(never)]
    fn help<'g>(
        link: Link<'_, 'g, NodeNext<K, V, S>>,
        run: Run<'_, 'g, Node<K, V, S>>,
        guard: &'g Guard<S>,
    ) -> Option<Block<'g, K, V, S>> {
        link.unlink(run).ok()?;
        link.load(guard).ok()
    }

    /// The link after `prev`, or the head.
    fn after<'a, 'g: 'a>(
        &'g self,
        prev: &'a Block<'g, K, V, S>,
    ) -> Link<'a, 'g, NodeNext<K, V, S>> {
        prev.as_ref().map_or(self.0.head(), |prev| prev.next())
    }
}

impl<K: Shared + Ord, V: Shared, S: Scheme> Default for List<K, V, S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: Shared, V: Shared, S: Scheme> Entry<'_, K, V, S> {
    /// The key.
    pub fn key(&self) -> &K {
        self.0.key()
    }

    /// The value.
    pub fn value(&self) -> &V {
        self.0.value()
    }
}
