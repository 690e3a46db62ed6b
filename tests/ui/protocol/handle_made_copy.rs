#[smr_runtime::smr_protocol(
    protocol Cell {
        roles  { Thread: many, Writer }
        states { Empty, Taken }
        init Empty;
        trans { Thread.claim: Empty -> Taken as Writer; }
        share { Writer = 1; }
    }
)]
mod cell {
    impl<T> Copy for Writer<'_, T> {}

    impl<T> Clone for Writer<'_, T> {
        fn clone(&self) -> Self {
            *self
        }
    }
}

fn main() {}
