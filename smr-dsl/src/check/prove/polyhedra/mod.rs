//! Convex polyhedra in exact arithmetic. Every variable has a lower bound, so none holds a line.

mod cone;
mod row;

use cone::Cone;
pub use row::Row;

use crate::check::budget::{Budget, Exhausted};
use crate::check::int::Int;

/// Rounding one variable's bounds can make another's fractional; this many rounds are tried.
const ROUNDINGS: usize = 3;

/// A polyhedron as its corners and directions: cheap to cut and to measure.
#[derive(Clone, Debug)]
pub struct Body(Cone);

impl Body {
    /// Where the `equalities` are 0 and the `inequalities` are not negative.
    pub fn new<'a>(
        dimensions: usize,
        equalities: &[Row],
        inequalities: impl IntoIterator<Item = &'a Row>,
        budget: &mut Budget,
    ) -> Result<Self, Exhausted> {
        let mut cone = Cone::space(dimensions);
        for form in equalities {
            cone.slice(form, budget)?;
        }
        cone.cut(&Row::new([(0, Int::ONE)]), budget)?;
        for form in inequalities {
            cone.cut(form, budget)?;
        }
        let pointed = cone.lines().is_empty();
        pointed.then_some(Self(cone)).ok_or(Exhausted)
    }

    pub fn generators(&self) -> impl ExactSizeIterator<Item = &Row> + Clone {
        self.0.rays()
    }

    pub fn is_empty(&self) -> bool {
        self.generators().all(|row| row.get(0).sign() == 0)
    }

    /// Keeps the part where `form` is not negative.
    pub fn cut(&mut self, form: &Row, budget: &mut Budget) -> Result<(), Exhausted> {
        self.0.cut(form, budget)
    }

    /// Whether `form` is nowhere negative.
    pub fn satisfies(&self, form: &Row) -> bool {
        self.generators().all(|row| row.dot(form).sign() >= 0)
    }

    /// The least and the greatest integer that `variable` can be; no greatest if it is unbounded.
    pub fn bounds(&self, variable: usize) -> (Option<Int>, Option<Int>) {
        let (corners, directions): (Vec<_>, Vec<_>) =
            self.generators().partition(|row| row.get(0).sign() > 0);
        let corners = corners.iter().map(|row| (row.get(variable), row.get(0)));
        let least = corners.clone().map(|(x, scale)| x.div_ceil(scale)).min();
        let greatest = corners.map(|(x, scale)| x.div_floor(scale)).max();
        let bounded = directions.iter().all(|row| row.get(variable).sign() == 0);
        (least, greatest.filter(|_| bounded))
    }

    /// Cuts off fractional corners by rounding each variable's bounds inwards. No integer point is lost.
    pub fn round(&mut self, budget: &mut Budget) -> Result<(), Exhausted> {
        for _ in 0..ROUNDINGS {
            let fractional = self.generators().filter(|row| *row.get(0) > Int::ONE);
            let mut variables: Vec<_> = fractional
                .flat_map(|row| row.terms()[1..].iter().map(|term| term.0))
                .collect();
            variables.sort_unstable();
            variables.dedup();
            for variable in variables {
                budget.spend(20 * self.generators().len())?;
                let (least, greatest) = self.bounds(variable);
                let least = least.map(|bound| Row::at_least(variable, bound));
                let greatest = greatest.map(|bound| Row::at_most(variable, bound));
                for form in least.iter().chain(&greatest) {
                    self.cut(form, budget)?;
                }
            }
        }
        Ok(())
    }
}

/// A polyhedron that is not empty, in both of its descriptions.
#[derive(Clone, Debug)]
pub struct Polyhedron {
    pub equalities: Vec<Row>,
    pub inequalities: Vec<Row>,
    pub body: Body,
}

impl Polyhedron {
    /// The least polyhedron with these corners and directions.
    pub fn hull<'a>(
        dimensions: usize,
        generators: impl IntoIterator<Item = &'a Row>,
        budget: &mut Budget,
    ) -> Result<Self, Exhausted> {
        // The forms that no generator makes negative are a cone, whose own generators are the facets.
        let mut forms = Cone::space(dimensions);
        for generator in generators {
            forms.cut(generator, budget)?;
        }
        Ok(Self {
            body: Body::new(dimensions, forms.lines(), forms.rays(), budget)?,
            equalities: forms.lines().to_vec(),
            inequalities: forms.rays().cloned().collect(),
        })
    }

    /// Whether a corner or a direction of another polyhedron lies in this one.
    pub fn contains(&self, generator: &Row, budget: &mut Budget) -> Result<bool, Exhausted> {
        budget.spend((self.equalities.len() + self.inequalities.len()) * generator.cost())?;
        let sign = |form: &Row| form.dot(generator).sign();
        Ok(self.equalities.iter().all(|form| sign(form) == 0)
            && self.inequalities.iter().all(|form| sign(form) >= 0))
    }
}
