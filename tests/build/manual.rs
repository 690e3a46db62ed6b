//! Turns the Rust samples of the manual into doctests.

use std::path::Path;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

pub fn doctests() -> TokenStream {
    println!("cargo::rerun-if-changed=../docs");
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    // The tutorial's samples need its files, so `.ci/tutorial` follows it in a crate of its own.
    let pages = crate::files(&root.join("docs"), "md")
        .into_iter()
        .filter(|page| !page.ends_with("tutorial.md"));
    let modules = pages.chain([root.join("README.md")]).map(|page| {
        let name = format_ident!("{}", crate::stem(&page).to_lowercase().replace('-', "_"));
        let path = page.to_string_lossy();
        quote!(#[doc = include_str!(#path)] mod #name {})
    });
    modules.collect()
}
