#[smr_runtime::smr_protocol(
    protocol Mutex {
        roles  { Thread: many, Guard }
        states { Unlocked, Locked }
        init Unlocked;
        trans {
            Thread.lock:  Unlocked -> Locked as Guard;
            Guard.unlock: Locked -> Unlocked as Thread on drop;
        }
        share { Guard = 1; }
    }
)]
mod mutex {
    #[allow(unreachable_code)]
    pub fn forge<'a>() -> Guard<'a, u8> {
        Guard { link: loop {}, marker: loop {} }
    }
}

fn main() {}
