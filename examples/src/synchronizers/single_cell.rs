//! The single cell of Amighi, Blom and Huisman: one bucket of a lock-less hash table.

pub use generated::*;

#[smr_runtime::smr_protocol("protocols/single_cell.smr")]
mod generated {}

/// What [`SingleCell::find_or_put`] found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    /// PUT: the cell was empty, and now holds the value.
    Put,
    /// SEEN: it holds an equal value.
    Seen,
    /// COLN: it holds another value.
    Collision,
}

impl<T: PartialEq> SingleCell<T> {
    /// Stores `value` if the cell is empty, and otherwise compares it with the winner's.
    pub fn find_or_put(&self, value: T) -> Found {
        if let Some(mut writer) = self.try_claim() {
            // The placeholder is dropped after the step, so a panic there cannot leave the cell claimed.
            let _placeholder = std::mem::replace(&mut *writer, value);
            writer.publish();
            Found::Put
        } else if *self.wait_done() == value {
            Found::Seen
        } else {
            Found::Collision
        }
    }
}
