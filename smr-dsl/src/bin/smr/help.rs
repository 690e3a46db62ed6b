//! `smr help`.

use clap::CommandFactory;
use smr_dsl::diagnostics::{Code, Severity, did_you_mean};
use smr_dsl::driver::codes;

use crate::Outcome;
use crate::arguments::Arguments;
use crate::output::{Console, Verdict};

const WIDTH: usize = 90;

pub fn run(topic: Option<&str>, console: Console) -> Outcome {
    let mut command = Arguments::command();
    command.build();
    let text = match topic {
        None => format!(
            "{}\n{}\n{}",
            command.render_help(),
            list(Severity::Error),
            list(Severity::Warning)
        ),
        Some(topic) => match (codes::find(topic), command.find_subcommand_mut(topic)) {
            (Some(code), _) => explanation(code),
            (None, Some(subcommand)) => subcommand.render_long_help().to_string(),
            (None, None) => {
                let commands = command.get_subcommands().map(clap::Command::get_name);
                let hint = did_you_mean(
                    topic,
                    commands.chain(codes::all().map(|code| code.name as &str)),
                );
                return Err(format!(
                    "there is no code or command named `{topic}`; {}",
                    hint.as_deref().unwrap_or("`smr help` lists them")
                ));
            }
        },
    };
    console.print(text).map(|()| Verdict::Accepted)
}

fn kind(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
    }
}

fn list(severity: Severity) -> String {
    let names: Vec<_> = codes::all()
        .filter(|code| code.severity == severity)
        .map(|code| code.name)
        .collect();
    format!(
        "Codes of {}s:\n{}",
        kind(severity),
        wrapped(&names.join(", "), "  ")
    )
}

fn explanation(code: Code) -> String {
    // An indented line is a sample, and a text that has its own line breaks keeps them.
    let paragraph = |text: &str| {
        if text.starts_with(' ') || text.contains('\n') {
            format!("{text}\n")
        } else {
            wrapped(text, "")
        }
    };
    let mut paragraphs = vec![format!("{}[{}]\n", kind(code.severity), code.name)];
    paragraphs.extend(code.explanation.trim_end().split("\n\n").map(paragraph));
    if code.severity == Severity::Warning {
        let name = code.name.replace('-', "_");
        paragraphs.push(wrapped(
            &format!("To keep things as they are, write `#[allow({name})]` before the item."),
            "",
        ));
    }
    paragraphs.join("\n")
}

fn wrapped(text: &str, indent: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH => line.extend([" ", word]),
            _ => lines.push(format!("{indent}{word}")),
        }
    }
    lines.join("\n") + "\n"
}
