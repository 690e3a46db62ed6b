// Generated code must not take `None` from a crate that calls itself `core`: this one would make a
// failed `lock` succeed. If it did, this would be a type error there too, beside the one in `main`.

extern crate self as core;

pub mod prelude {
    pub mod v1 {
        #[allow(non_upper_case_globals)]
        pub const None: () = ();
    }
}

#[smr_runtime::smr_protocol(
    protocol Mutex {
        roles  { Thread: many, Guard }
        states { Unlocked, Locked }
        init Unlocked;
        trans {
            Thread.lock:  Unlocked -> Locked as Guard;
            Guard.unlock: Locked -> Unlocked as Thread by set on drop;
        }
        share { Guard = 1; }
    }
)]
mod mutex {}

fn main() {
    let _: Option<u8> = core::prelude::v1::None;
}
