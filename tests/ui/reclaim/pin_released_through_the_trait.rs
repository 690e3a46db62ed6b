use smr_runtime::Scheme;

// A bound on `Scheme` reaches the methods of its sealed supertrait, but not the key that they take.
fn release_somebody_elses_pin<S: Scheme>(pin: &S::Pin) {
    S::unpin(Default::default(), pin);
}

fn main() {}
