//! The results for people: Markdown tables and an SVG chart.

mod chart;
mod table;

pub use chart::chart;
pub use table::tables;

use crate::row::Row;

/// The rows of each group, in order of first appearance.
fn groups(rows: &[Row]) -> Vec<Vec<&Row>> {
    let mut groups: Vec<Vec<&Row>> = Vec::new();
    for row in rows {
        match groups.iter_mut().find(|group| group[0].group == row.group) {
            Some(group) => group.push(row),
            None => groups.push(vec![row]),
        }
    }
    groups
}

/// Such as "3 of 4".
fn met(group: &[&Row]) -> String {
    format!(
        "{} of {}",
        group.iter().filter(|row| row.met).count(),
        group.len()
    )
}
