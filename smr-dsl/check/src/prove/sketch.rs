//! The cheap analyses, which the others build on.

use super::families::Families;
use super::pairs::Pairs;
use super::strides::Strides;
use crate::budget::{Budget, Exhausted};
use crate::net::Net;

#[derive(Debug)]
pub struct Sketch {
    pub pairs: Pairs,
    pub strides: Strides,
    pub families: Families,
}

impl Sketch {
    pub fn new(net: &Net, budget: &mut Budget) -> Result<Self, Exhausted> {
        let pairs = budget.with_part(2, 3, |part| Pairs::new(net, part));
        let pairs = pairs.or_else(|Exhausted| Pairs::any(net, budget))?;
        Ok(Self {
            strides: Strides::new(net, &pairs, budget)?,
            families: Families::new(net),
            pairs,
        })
    }
}
