macro_rules! flag {
    ($first:ident) => {
        #[smr_runtime::smr_protocol(protocol Flag { states { Lowered } init $first; })]
        mod flag {}
    };
}

flag!(Lowerd);

fn main() {}
