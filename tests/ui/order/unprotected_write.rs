// Fig. 5 of the paper: choose a free block, then write it without owning it. Two threads could choose the same.

use smr_examples::erase_blocks::flash::HeaderTable;
use smr_examples::erase_blocks::locks::{Headers, Lock};

fn main() {
    let headers = Lock::<Headers, _>::new(HeaderTable::new(4));
    smr_runtime::order::enter(|token| {
        let (table, _) = headers.lock(token);
        let chosen = &table.unmapped()[0];
        drop(table);
        chosen.write(1);
    });
}
