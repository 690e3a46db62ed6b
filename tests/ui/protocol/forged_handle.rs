use smr_examples::synchronizers::mutex::{Guard, Mutex};

fn forge(mutex: &Mutex<u8>) -> Guard<'_, u8> {
    Guard { link: smr_runtime::__private::Borrowed::new(mutex), marker: std::marker::PhantomData }
}

fn main() {}
