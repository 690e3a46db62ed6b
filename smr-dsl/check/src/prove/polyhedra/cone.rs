//! The double description method: a cone's generators, kept minimal as constraints cut it.

use super::Row;
use crate::budget::{Budget, Exhausted};
use crate::int::Int;

/// A cone with more rays is given up, as is one that takes more inequalities than `slack` has bits.
const MOST_RAYS: usize = 1000;

#[derive(Clone, Debug)]
struct Ray {
    row: Row,
    /// One bit for each inequality that the ray does not meet with equality.
    slack: u128,
}

/// The sums of any multiples of `lines` and non-negative multiples of `rays`.
#[derive(Clone, Debug)]
pub struct Cone {
    lines: Vec<Row>,
    rays: Vec<Ray>,
    inequalities: u32,
}

impl Cone {
    /// The whole space along `axes`.
    pub fn space(axes: impl IntoIterator<Item = usize>) -> Self {
        let axis = |index| Row::new([(index, Int::ONE)]);
        Self {
            lines: axes.into_iter().map(axis).collect(),
            rays: Vec::new(),
            inequalities: 0,
        }
    }

    pub fn lines(&self) -> &[Row] {
        &self.lines
    }

    pub fn rays(&self) -> impl ExactSizeIterator<Item = &Row> + Clone {
        self.rays.iter().map(|ray| &ray.row)
    }

    /// Keeps the part where `form` is not negative.
    pub fn cut(&mut self, form: &Row, budget: &mut Budget) -> Result<(), Exhausted> {
        self.constrain(form, false, budget)
    }

    /// Keeps the part where `form` is 0.
    pub fn slice(&mut self, form: &Row, budget: &mut Budget) -> Result<(), Exhausted> {
        self.constrain(form, true, budget)
    }

    fn next_bit(&mut self) -> Result<u128, Exhausted> {
        self.inequalities += 1;
        1u128.checked_shl(self.inequalities - 1).ok_or(Exhausted)
    }

    fn constrain(&mut self, form: &Row, equal: bool, budget: &mut Budget) -> Result<(), Exhausted> {
        budget.spend(10 + (self.lines.len() + self.rays.len()) * (8 + form.cost()))?;
        if let Some(crossing) = self.lines.iter().position(|it| it.dot(form).sign() != 0) {
            return self.pivot(crossing, form, equal, budget);
        }
        let values: Vec<_> = self.rays.iter().map(|ray| ray.row.dot(form)).collect();
        let unwanted = |value: &Int| value.sign() < 0 || (equal && value.sign() > 0);
        if !values.iter().any(unwanted) {
            return Ok(());
        }
        let mut rays = Vec::new();
        let outside = || values.iter().enumerate().filter(|(_, it)| it.sign() < 0);
        for (a, above) in values.iter().enumerate().filter(|(_, it)| it.sign() > 0) {
            for (b, below) in outside() {
                budget.spend(10 + self.rays.len())?;
                if self.are_adjacent(a, b) {
                    let (a, b) = (&self.rays[a], &self.rays[b]);
                    budget.spend(20 + 4 * (a.row.cost() + b.row.cost()))?;
                    rays.push(Ray {
                        row: b.row.eliminate(above, &a.row, below),
                        slack: a.slack | b.slack,
                    });
                }
            }
        }
        let bit = if equal { 0 } else { self.next_bit()? };
        for (mut ray, value) in std::mem::take(&mut self.rays).into_iter().zip(&values) {
            if !unwanted(value) {
                ray.slack |= if value.sign() > 0 { bit } else { 0 };
                rays.push(ray);
            }
        }
        self.rays = rays;
        if self.rays.len() > MOST_RAYS {
            Err(Exhausted)
        } else {
            Ok(())
        }
    }

    /// Whether two rays span a face that holds no other.
    fn are_adjacent(&self, a: usize, b: usize) -> bool {
        let rays = self.rays.as_slice();
        let tight = !(rays[a].slack | rays[b].slack);
        let mut other = 0;
        while other < rays.len() {
            if rays[other].slack & tight == 0 && other != a && other != b {
                return false;
            }
            other += 1;
        }
        true
    }

    /// Slides every generator along a line that crosses `form`, until it lies where `form` is 0.
    fn pivot(
        &mut self,
        crossing: usize,
        form: &Row,
        equal: bool,
        budget: &mut Budget,
    ) -> Result<(), Exhausted> {
        let mut line = self.lines.remove(crossing);
        if line.dot(form).sign() < 0 {
            line = line.negated();
        }
        let pace = line.dot(form);
        let rays = self.rays.iter_mut().map(|ray| &mut ray.row);
        for row in self.lines[crossing..].iter_mut().chain(rays) {
            let value = row.dot(form);
            if value.sign() != 0 {
                budget.spend(20 + 4 * (row.cost() + line.cost()))?;
                *row = row.eliminate(&pace, &line, &value);
            }
        }
        if !equal {
            let slack = self.next_bit()?;
            self.rays.push(Ray { row: line, slack });
        }
        Ok(())
    }
}
