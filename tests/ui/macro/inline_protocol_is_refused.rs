#[smr_runtime::smr_protocol(
    protocol Mutex {
        roles  { Thread: many, Guard }
        states { Unlocked, Locked }
        init Unlocked;
        trans {
            Thread.lock:   Unlocked -> Locked as Guard;
            Thread.unlock: Locked -> Unlocked;
        }
        share { Guard = 1; }
    }
)]
mod mutex {
    impl<T> Mutex<T> {
        pub fn with(&self, f: impl FnOnce(Guard<'_, T>)) {
            f(self.lock())
        }
    }
}

static HITS: mutex::Mutex<u64> = mutex::Mutex::new(0);

fn main() {
    *HITS.lock() += 1;
}
