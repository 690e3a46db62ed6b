use smr_examples::synchronizers::once_cell::OnceCell;

fn main() {
    let cell = OnceCell::new();
    let short = String::new();
    let _ = cell.set(vec![&short]);
}
