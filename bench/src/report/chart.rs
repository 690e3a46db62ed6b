//! A dot for each row, on a logarithmic scale of ratios, with a tick at each target.

use super::{groups, met};
use crate::row::Row;

const WIDTH: f64 = 900.0;
const LEFT: f64 = 210.0;
const RIGHT: f64 = 800.0;
const TOP: f64 = 84.0;
const LINE: f64 = 26.0;
/// The ends of the scale. A ratio beyond one is drawn on it.
const LOWEST: f64 = 0.25;
const HIGHEST: f64 = 16.0;

const MET: &str = r##"fill="#1f6fb4" fill-opacity="0.7""##;
const MISSED: &str = r##"fill="none" stroke="#d1430b" stroke-width="1.6""##;

pub fn chart(rows: &[Row]) -> String {
    let groups = groups(rows);
    let bottom = TOP + LINE * groups.len() as f64;
    let height = bottom + 52.0;
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="13">"#
        ),
        format!(r#"<rect width="{WIDTH}" height="{height}" fill="white"/>"#),
        r#"<text x="20" y="30" font-size="17" font-weight="bold">smr's speed over the fastest peer's</text>"#.into(),
        dot(26.0, 54.0, MET) + &text(38.0, 54.0, "start", "a row that meets its target"),
        dot(246.0, 54.0, MISSED) + &text(258.0, 54.0, "start", "a row that misses it"),
        tick(420.0, 54.0) + &text(430.0, 54.0, "start", "the target"),
        text(WIDTH - 20.0, TOP - 12.0, "end", "met"),
        format!(r##"<rect x="{LEFT}" y="{TOP}" width="{:.1}" height="{}" fill="#fbeee8"/>"##, x_of(1.0) - LEFT, bottom - TOP),
        text(x_of(1.0) - 10.0, bottom + 34.0, "end", "← smr is slower"),
        text(x_of(1.0) + 10.0, bottom + 34.0, "start", "smr is faster →"),
    ];
    for ratio in
        std::iter::successors(Some(LOWEST), |ratio| Some(ratio * 2.0)).take_while(|&r| r <= HIGHEST)
    {
        let x = x_of(ratio);
        let label = if ratio == HIGHEST {
            format!("≥ {ratio}×")
        } else {
            format!("{ratio}×")
        };
        parts.push(
            format!(r##"<path d="M{x:.1} {TOP}V{bottom}" stroke="#ccc"/>"##)
                + &text(x, bottom + 14.0, "middle", &label),
        );
    }
    for (line, group) in groups.iter().enumerate() {
        let y = TOP + LINE * (line as f64 + 0.5);
        parts.push(format!(
            r##"<path d="M{LEFT} {y}H{RIGHT}" stroke="#eee"/>"##
        ));
        parts.push(
            text(LEFT - 12.0, y, "end", &group[0].group)
                + &text(WIDTH - 20.0, y, "end", &met(group)),
        );
        parts.push(tick(x_of(group[0].target), y));
        for (index, row) in group.iter().enumerate() {
            // Staggered, so that equal ratios do not hide each other.
            let offset = if group.len() > 2 {
                (index % 3) as f64 * 4.0 - 4.0
            } else {
                0.0
            };
            parts.push(dot(
                x_of(row.ratio),
                y + offset,
                if row.met { MET } else { MISSED },
            ));
        }
    }
    parts.join("\n") + "\n</svg>\n"
}

fn x_of(ratio: f64) -> f64 {
    LEFT + (RIGHT - LEFT) * (ratio.clamp(LOWEST, HIGHEST) / LOWEST).log(HIGHEST / LOWEST)
}

fn dot(x: f64, y: f64, style: &str) -> String {
    format!(r#"<circle cx="{x:.1}" cy="{y}" r="4" {style}/>"#)
}

fn tick(x: f64, y: f64) -> String {
    format!(
        r#"<path d="M{x:.1} {}v20" stroke="black" stroke-width="2"/>"#,
        y - 10.0
    )
}

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    let words = words.replace('&', "&amp;").replace('<', "&lt;");
    format!(
        r#"<text x="{x:.1}" y="{}" text-anchor="{anchor}">{words}</text>"#,
        y + 4.5
    )
}
