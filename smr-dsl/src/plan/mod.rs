//! What to generate for a proved protocol: types, instructions and orderings.
