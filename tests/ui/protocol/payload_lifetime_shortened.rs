use smr_examples::synchronizers::mutex::{Guard, Mutex};

fn shorten<'a, 'b>(guard: Guard<'a, &'static str>) -> Guard<'a, &'b str> {
    guard
}

fn shorten_the_lock<'a, 'b>(mutex: &'a Mutex<&'static str>) -> &'a Mutex<&'b str> {
    mutex
}

fn main() {}
