//! The codes that protocols and structures both report.

use super::Code;

/// The shares of a resource pass 1.
pub const SHARE_OVERFLOW: Code = Code::error(
    "share-overflow",
    "The shares of a resource can add up to more than 1, or to exactly 1 while someone also \
     holds `read`. A share of 1 allows writing, so this could be a data race.\n\n\
     A handle holds the share of its role and of the state that it last saw, which may be out \
     of date, and it keeps that share if it is forgotten. Follow the trace to the step that \
     hands out too much. Let that step match only the states in which the share is free, or \
     count the holders in the word.",
);

/// Two generated names are the same, or one is not an identifier.
pub const NAME_CLASH: Code = Code::error(
    "name-clash",
    "Roles become types and steps become methods, beside names derived from them, such as `try_lock` \
     and `lock_timeout` for a step `lock`. Two of these came out the same, or one is a word that Rust \
     does not allow even as a raw identifier. Rename the one that the error points at.",
);
