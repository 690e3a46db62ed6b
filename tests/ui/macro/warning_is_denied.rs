#![deny(warnings)]

#[smr_runtime::smr_protocol(protocol Flag { states { Lowered, Raised } init Lowered; })]
mod flag {}

fn main() {}
