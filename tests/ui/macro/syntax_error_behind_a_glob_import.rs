#![deny(warnings)]

#[smr_runtime::smr_protocol(
    protocol Mutex {
        roles  { Thread: many, Guard }
        states { Unlocked, Locked }
        init Unlocked;
        trans { Thread.lock: Unlocked => Locked as Guard; }
    }
)]
mod mutex {
    pub struct Locked;
}

use mutex::*;

fn main() {
    let _: (Guard<'_, u8>, MutexState, Locked) = panic!("{:?}", Mutex::new(0));
}
