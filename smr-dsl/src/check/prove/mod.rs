//! Ways to show that snapshots cannot be reached.

mod bounds;
mod cover;
mod families;
mod goal;
mod invariant;
mod pairs;
mod polyhedra;
mod wording;

pub use bounds::Bounds;
pub use cover::{Cover, Stage, Witness};
pub use goal::Goal;
pub use invariant::Precision;
