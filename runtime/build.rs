//! Tells the crate that it is built with a sanitizer, since `cfg(sanitize)` is not stable.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(smr_sanitized)");
    let sanitizers = std::env::var("CARGO_CFG_SANITIZE").unwrap_or_default();
    // Those that watch the heap. The others, such as `cfi`, are for production.
    let watchers = ["address", "hwaddress", "leak", "memory", "thread"];
    if sanitizers.split(',').any(|name| watchers.contains(&name)) {
        println!("cargo::rustc-cfg=smr_sanitized");
    }
}
