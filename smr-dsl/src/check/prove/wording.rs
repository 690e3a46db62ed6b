//! A polyhedron as a line of text.

use super::invariant::{COUNTER, FIRST_VALUE};
use super::polyhedra::{Polyhedron, Row};
use crate::check::int::Int;
use crate::check::names;
use crate::check::net::Net;
use crate::model::Payload;

/// Such as `in Open(1..=9): #Reader = n`. Places that it does not name are empty.
pub fn cell(net: &Net, zone: usize, counted: &[usize], shape: &Polyhedron) -> String {
    let (protocol, zone) = (&net.protocol, net.zones[zone]);
    let name = |variable| match variable {
        COUNTER => match &protocol.states[zone.state.0].payload {
            Payload::Counter(name, _) => name.to_string(),
            _ => "n".to_owned(),
        },
        FIRST_VALUE => match (&protocol.init.argument, protocol.init.values.min) {
            (Some(name), 0) => format!("initial {name}"),
            (Some(name), least) => format!("(initial {name} - {least})"),
            (None, _) => "0".to_owned(),
        },
        _ => format!(
            "#{}",
            names::place(net, counted[variable - FIRST_VALUE - 1])
        ),
    };
    let equalities = solved(&shape.equalities);
    let facets = shape.inequalities.iter().filter(|form| {
        let mut corners = shape.body.generators().filter(|it| it.get(0).sign() > 0);
        corners.any(|corner| corner.dot(form).sign() == 0)
    });
    let facets = facets.map(|form| equalities.iter().fold(form.clone(), substitute));
    let relations = equalities.iter().map(|form| (form.clone(), "="));
    let facts: Vec<_> = relations
        .chain(facets.map(|form| (form, ">=")))
        .filter(|(form, _)| match form.terms() {
            [] | [(_, Int::Small(1))] | [(0, _)] => false,
            [(0, _), (variable, _)] => *variable > FIRST_VALUE,
            _ => true,
        })
        .map(|(form, relation)| {
            format!(
                "{} {relation} {}",
                side(&form, name),
                side(&form.negated(), name)
            )
        })
        .collect();
    let word = names::words(protocol, zone.state, zone.values);
    match facts.is_empty() {
        true => format!("in {word}: no constraint on the handles that can be there"),
        false => format!("in {word}: {}", facts.join(", ")),
    }
}

/// Equivalent equalities, each with a last variable that is positive and that no other has.
fn solved(equalities: &[Row]) -> Vec<Row> {
    let mut solved: Vec<Row> = Vec::new();
    for form in equalities {
        let mut form = solved.iter().fold(form.clone(), substitute);
        if form.terms().last().is_some_and(|term| term.1.sign() < 0) {
            form = form.negated();
        }
        solved = (solved.into_iter().map(|old| substitute(old, &form))).collect();
        solved.push(form);
    }
    solved
}

/// Rids `form` of the last variable of `equality`.
fn substitute(form: Row, equality: &Row) -> Row {
    match equality.terms().last() {
        Some((variable, factor)) if form.get(*variable).sign() != 0 => {
            form.eliminate(factor, equality, form.get(*variable))
        }
        _ => form,
    }
}

/// The positive terms of `form`.
fn side(form: &Row, name: impl Fn(usize) -> String) -> String {
    let positive = form.terms().iter().rev().filter(|term| term.1.sign() > 0);
    let terms: Vec<_> = positive
        .map(|(variable, factor)| match (variable, factor) {
            (0, _) => factor.to_string(),
            (_, Int::Small(1)) => name(*variable),
            _ => format!("{factor} * {}", name(*variable)),
        })
        .collect();
    if terms.is_empty() {
        "0".to_owned()
    } else {
        terms.join(" + ")
    }
}
