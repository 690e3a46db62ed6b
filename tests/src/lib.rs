//! The suites are in `tests`. This library only carries the manual's samples, as doctests.

#[cfg(doctest)]
include!(concat!(env!("OUT_DIR"), "/manual.rs"));
