//! The `smr_protocol` attribute. Use it through `smr-runtime`.
