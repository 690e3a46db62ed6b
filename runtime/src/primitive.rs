//! The atomics of `core`, or loom's under `--cfg loom`, so that the shipped code is what is checked.

#[cfg(all(feature = "std", not(loom)))]
pub(crate) use core::hint::spin_loop;
#[cfg(not(loom))]
pub(crate) use core::sync::atomic;
#[cfg(loom)]
pub(crate) use loom::{hint::spin_loop, sync::atomic};

/// Declares constructors that are `const` except under loom, whose atomics are made at run time.
macro_rules! const_unless_loom {
    ($($(#[$attribute:meta])* $visibility:vis fn $name:ident $parameters:tt -> Self $body:block)*) => {$(
        #[cfg(not(loom))]
        $(#[$attribute])* $visibility const fn $name $parameters -> Self $body
        #[cfg(loom)]
        $(#[$attribute])* $visibility fn $name $parameters -> Self $body
    )*};
}

pub(crate) use const_unless_loom;
