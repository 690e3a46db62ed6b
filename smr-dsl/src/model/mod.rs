//! A protocol with its names resolved and its constants evaluated.

mod meaning;
mod protocol;
mod resolve;
mod views;

pub use meaning::{Access, Arm, Interval};
pub use protocol::*;
pub use resolve::{Overrides, codes, constant, protocols, resolve};
pub use views::{Place, Views};
