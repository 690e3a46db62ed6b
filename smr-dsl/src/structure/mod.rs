//! The `structure` language, in the same stages as protocols.
