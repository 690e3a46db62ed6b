//! From text to syntax trees.
//!
//! [`File::lex`] takes out comments and attributes, refuses stray characters and deep nesting, and
//! cuts the text into [`Item`]s. Each kind of item then has a pest grammar of its own, built on
//! `lexical.pest`, which never meets a comment.
//!
//! The parser of `x.pest` is checked in as `x.pest.rs`, so that no user's build compiles pest's
//! generator. A test of `smr-dsl` keeps it current.

pub mod ast;
mod attributes;
mod characters;
pub mod codes;
mod encoding;
mod expected;
mod file;
#[cfg(feature = "format")]
mod format;
mod indentation;
mod lexer;
mod node;
mod protocol;
mod source;

pub use encoding::Encoding;
pub use file::{File, Item, ItemKind};
#[cfg(feature = "format")]
pub use format::format;
pub use lexer::{Token, TokenKind};
pub use node::Node;
pub use protocol::{parse_expression, parse_levels, parse_protocol};
pub use source::Source;
