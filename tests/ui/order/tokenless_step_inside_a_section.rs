#[smr_runtime::smr_protocol(
    levels { Flags; }

    protocol Flag {
        ordered;
        roles  { Thread: many }
        states { Down, Up }
        init Down;
        trans { Thread.raise: Down -> Up; Thread.lower: Up -> Down; }
    }
)]
mod flag {}

fn main() {
    let flag = flag::Flag::<flag::Flags>::new();
    smr_runtime::order::enter(|token| token.atomic(|_section| flag.try_raise()));
}
