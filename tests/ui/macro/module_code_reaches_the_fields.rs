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
    pub fn touch(mutex: &Mutex<u8>, guard: Guard<'_, u8>) {
        let _ = &mutex.word;
        let _ = &guard.link;
    }
}

fn main() {}
