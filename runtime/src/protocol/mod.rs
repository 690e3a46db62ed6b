//! The generic parts of generated synchronizers.
