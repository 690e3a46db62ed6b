//! The `structure` language, and the rules that its tokens keep.

#![cfg(not(loom))]
#![forbid(unsafe_code)]

/// Runs each named function, which is generic over the scheme, as two tests in the eager mode.
macro_rules! under_both_schemes {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[test]
            fn hp() {
                smr_runtime::reclaim::enable_eager_mode();
                super::$test::<smr_runtime::Hp>();
            }

            #[test]
            fn rcu() {
                smr_runtime::reclaim::enable_eager_mode();
                super::$test::<smr_runtime::Rcu>();
            }
        }
    )*};
}

mod chains;
mod declarations;
mod language;
mod ledger;
mod rules;
mod trees;
