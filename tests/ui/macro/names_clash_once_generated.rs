#[smr_runtime::smr_protocol(
    protocol Lock {
        roles  { Thread: many }
        states { Off, On }
        init Off;
        trans {
            Thread.flip:     Off -> On;
            Thread.try_flip: On -> Off;
        }
    }
)]
mod steps {}

#[smr_runtime::smr_protocol(protocol Flag { roles { self: 1 } states { Off } init Off; })]
mod keyword {}

fn main() {}
