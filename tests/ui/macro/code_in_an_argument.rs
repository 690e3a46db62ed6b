// No argument is pasted into generated code as an expression, where it could land in `unsafe`.

use smr_runtime::smr_protocol;

#[smr_protocol("semaphore.smr", PERMITS = { *std::ptr::null::<u8>() })]
mod constant {}

#[smr_protocol("mutex.smr", crate = smr_runtime::<{ *std::ptr::null::<u8>() }>)]
mod runtime {}

fn main() {}
