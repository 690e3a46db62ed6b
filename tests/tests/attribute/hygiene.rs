//! Names of the user's that could capture or break generated ones.

use smr_runtime::smr_protocol;

pub(crate) mod deps {
    pub(crate) use smr_runtime as renamed;
}

#[smr_protocol("protocols/accepted/rw_lock.smr", crate = crate::hygiene::deps::renamed)]
#[allow(dead_code, non_camel_case_types, unused_macros)]
#[no_implicit_prelude]
mod shadowed {
    mod core {}
    mod std {}
    mod smr_runtime {}
    pub struct Option;
    pub struct Result;
    pub struct Some;
    pub struct None;
    pub struct Ok;
    pub struct Err;
    pub struct u8;
    pub struct u32;
    pub struct bool;
    pub trait Send {}
    pub trait Sync {}
    pub trait Drop {}
    pub trait Sized {}
    macro_rules! assert {
        () => {};
    }
    macro_rules! matches {
        () => {};
    }
    macro_rules! include_bytes {
        () => {};
    }
}

#[test]
fn the_prelude_may_be_shadowed_and_the_runtime_moved() {
    let lock = shadowed::RwLock::new(1);
    *lock.write() += 1;
    assert_eq!(*lock.read(), 2);
}

#[smr_protocol(
    protocol r#struct {
        const r#const = 1;
        roles  { Option: many, r#impl, Größe }
        states { None, Some(r#in: 0..=r#const), r#match }
        init None;
        trans {
            Option.r#type: None -> Some(0) as r#impl;
            impl.loop:     Some(fn) -> Some(fn + 1) as Größe;
            Größe.async:   Some -> match as gone;
        }
        share r#ref { impl = 1; Größe = 1; }
    },
    allow(waits_forever)
)]
mod keywords {}

#[test]
fn keywords_and_raw_identifiers_are_names() {
    let value = keywords::r#struct::new(5);
    let handle: keywords::r#impl<'_, i32> = value.r#type();
    assert_eq!(*handle.r#loop(), 5);
    assert!(value.try_type().is_none());
}

macro_rules! pool {
    ($(#[$docs:meta])* $vis:vis $module:ident, $name:ident, $take:ident, $size:expr) => {
        #[smr_protocol(
            $(#[$docs])*
            protocol $name {
                roles  { Thread: many, Permit }
                states { Taken(n: 0..=2 * $size) }
                init Taken(0);
                trans {
                    Thread.$take:   Taken(n) -> Taken(n + 1) as Permit;
                    Permit.release: Taken(n) -> Taken(n - 1) as Thread on drop;
                }
                share { Permit = read; }
            },
            crate = $crate::hygiene::deps::renamed
        )]
        $vis mod $module {}
    };
}

pool!(
    /// Four permits, and not three: the fragment keeps its precedence.
    pub pool, Pool, take, 1 + 1
);

macro_rules! from_file {
    ($path:expr, $runtime:path, $name:ident = $value:literal, $module:item) => {
        #[smr_protocol($path, crate = $runtime, $name = $value)]
        $module
    };
}

from_file!(
    "protocols/accepted/semaphore.smr",
    ::smr_runtime,
    PERMITS = 1,
    mod one_permit {}
);

#[test]
fn the_attribute_works_inside_macro_rules() {
    let pool = pool::Pool::new(());
    let permits: Vec<_> = std::iter::from_fn(|| pool.try_take()).collect();
    assert_eq!(permits.len(), 4);
    assert_eq!(*one_permit::Semaphore::new(3).acquire(), 3);
}
