//! Under `--cfg loom`, generates every accepted protocol with a driver and scenarios for the generic harness.

mod driver;
mod walks;

use std::path::{Path, PathBuf};
use std::{env, fs};

use quote::{format_ident, quote};
use smr_dsl::target::{Flavour, Target};
use smr_dsl::{check, emit, model, plan};

/// The folders of protocols, and whether each is the catalogue.
const FOLDERS: [(&str, bool); 2] = [
    ("protocols/accepted", false),
    ("../examples/protocols", true),
];

fn main() {
    println!("cargo::rerun-if-changed=build");
    if env::var_os("CARGO_CFG_LOOM").is_none() {
        return;
    }
    let target = Target {
        runtime: quote!(crate::weakening),
        flavour: Flavour::Loom,
    };
    let (mut modules, mut entries) = (Vec::new(), Vec::new());
    for (folder, catalogue) in FOLDERS {
        println!("cargo::rerun-if-changed={folder}");
        for file in files(Path::new(folder)) {
            let text = fs::read_to_string(&file).expect("a readable protocol");
            let stem = file.file_stem().expect("a file name").to_string_lossy();
            for mut protocol in model::protocols(&text).expect("an accepted protocol") {
                // Lock-order tokens are only types: the steps are the same without them.
                protocol.ordered = None;
                let proof = check::check(&protocol).proof.expect("an accepted protocol");
                let plan = plan::plan(&protocol, &proof)
                    .unwrap_or_else(|errors| panic!("{stem}: {errors:?}"));
                let module = format_ident!("protocol{}", modules.len());
                let (generated, driver) = (emit::protocol(&plan, &target), driver::emit(&plan));
                modules.push(quote!(mod #module { pub mod generated { #generated } #driver }));
                let (scenarios, sites) = (walks::scenarios(&plan), driver::sites(&plan));
                entries.push(quote!(Entry { name: #stem, catalogue: #catalogue, run: run::<#module::Synchronizer>, scenarios: #scenarios, sites: #sites }));
            }
        }
    }
    let output = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it")).join("protocols.rs");
    fs::write(
        output,
        quote!(#(#modules)* pub const ALL: &[Entry] = &[#(#entries),*];).to_string(),
    )
    .expect("a writable OUT_DIR");
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder)
        .expect("a folder of protocols")
        .map(|entry| entry.expect("a readable folder").path());
    let mut files: Vec<_> = entries
        .filter(|path| path.extension().is_some_and(|extension| extension == "smr"))
        .collect();
    files.sort();
    files
}
