//! The `crate = path` setting.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::Parser;

/// `path`, made valid in any module, or why it cannot be.
pub fn runtime_path(path: TokenStream) -> Result<TokenStream, &'static str> {
    let path = syn::Path::parse_mod_style
        .parse2(path)
        .map_err(|_| "expected the path of the runtime, such as `renamed` or `crate::deps::smr`")?;
    let first = path
        .segments
        .first()
        .map(|segment| segment.ident.to_string());
    match first.as_deref() {
        Some("self" | "super" | "Self") => {
            Err("the path of the runtime must start with the name of a crate, or with `crate`")
        }
        Some("crate" | "$crate") => Ok(path.into_token_stream()),
        _ => {
            let segments = path.segments;
            Ok(quote!(::#segments))
        }
    }
}
