//! Ways to show that snapshots cannot be reached.

mod bounds;
mod cover;
mod families;
mod goal;
mod invariant;
mod landmarks;
mod pairs;
mod polyhedra;
mod sketch;
mod space;
mod strides;
mod wording;

pub use bounds::Bounds;
pub use cover::{Cover, Stage, Witness};
pub use goal::Goal;
pub use invariant::Strategy;
