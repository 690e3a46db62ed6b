//! Mermaid and DOT. Nodes are known by number, so the user's names appear only inside quotes.

use super::Picture;

pub(super) fn dot(picture: &Picture) -> String {
    let quoted = |text: &str| {
        format!(
            "\"{}\"",
            text.replace('\\', "\\\\")
                .replace('"', "\\\"")
                .replace('&', "&amp;")
                .replace('\n', "\\n")
        )
    };
    let mut lines = vec![
        "digraph {".to_owned(),
        format!(
            "    graph [label={}, labelloc=t, fontname=monospace];",
            quoted(&picture.title)
        ),
        "    node [shape=box, style=\"rounded,filled\", fontname=monospace];".to_owned(),
        "    edge [fontname=monospace];".to_owned(),
    ];
    lines.extend(picture.nodes.iter().enumerate().map(|(index, node)| {
        let (fill, outline) = node.look.colours();
        format!(
            "    n{index} [label={}, fillcolor=\"{fill}\", color=\"{outline}\"];",
            quoted(&node.lines.join("\n"))
        )
    }));
    lines.extend(picture.arrows.iter().map(|((from, to), label)| {
        format!(
            "    n{from} -> n{to} [label={}];",
            quoted(&label.join("\n"))
        )
    }));
    lines.join("\n") + "\n}\n"
}

pub(super) fn mermaid(picture: &Picture) -> String {
    let title = serde_json::Value::from(picture.title.as_str());
    let mut lines = vec![format!("---\ntitle: {title}\n---\nflowchart TB")];
    for (index, node) in picture.nodes.iter().enumerate() {
        let (fill, outline) = node.look.colours();
        lines.push(format!("    n{index}({})", mermaid_label(&node.lines)));
        lines.push(format!(
            "    style n{index} fill:{fill},stroke:{outline},color:#1f2328"
        ));
    }
    lines.extend(
        picture
            .arrows
            .iter()
            .map(|((from, to), label)| match &label[..] {
                [] => format!("    n{from} --> n{to}"),
                _ => format!("    n{from} -->|{}| n{to}", mermaid_label(label)),
            }),
    );
    lines.join("\n") + "\n"
}

/// Mermaid reads labels as HTML and as Markdown, so all but the plainest characters go by number.
fn mermaid_label(lines: &[String]) -> String {
    let text: Vec<char> = lines.join("\n").chars().collect();
    let is_inside_word = |at: usize| {
        at > 0
            && text[at - 1].is_alphanumeric()
            && text.get(at + 1).is_some_and(|next| next.is_alphanumeric())
    };
    let escaped = text.iter().enumerate().map(|(at, &c)| match c {
        '\n' => "<br>".to_owned(),
        '_' | '.' if is_inside_word(at) => c.to_string(),
        _ if c.is_alphanumeric() || " ()=,/+-:".contains(c) => c.to_string(),
        _ => format!("#{};", u32::from(c)),
    });
    format!("\"{}\"", escaped.collect::<String>())
}
