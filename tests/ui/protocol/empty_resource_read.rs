#[smr_runtime::smr_protocol(
    protocol Cell {
        roles  { Writer: 1 }
        states { Empty, Full }
        init Empty;
        trans { Writer.fill: Empty -> Full as gone by set; }
        share { empty in Empty; Writer = 1; }
    }
)]
mod cell {}

fn main() {
    let mut cell = cell::Cell::<u8>::new();
    let _ = *cell.split();
}
