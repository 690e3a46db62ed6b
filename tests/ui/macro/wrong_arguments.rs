use smr_runtime::smr_protocol;

#[smr_protocol]
mod nothing {}

#[smr_protocol(protocol P { const PERMITS = 2; states { S } init S; }, PERMIT = 1)]
mod unknown_constant {}

#[smr_protocol("semaphore.smr", PERMITS = LIMIT)]
mod rust_constant {}

#[smr_protocol("semaphore.smr", PERMITS = 1, PERMITS = 2)]
mod twice {}

#[smr_protocol("mutex.smr", allow(blind_set))]
mod allowed_error {}

#[smr_protocol("mutex.smr", crate = super::runtime)]
mod relative_runtime {}

#[smr_protocol("mutex.smr", "once.smr")]
mod two_files {}

#[smr_protocol(concat!("protocols/", "mutex.smr"))]
mod macro_call {}

#[smr_protocol("mutex.smr")]
struct NotAModule;

fn main() {
    let _ = (NotAModule, twice::Semaphore::new(0));
}
