//! The `smr` command.

mod arguments;
mod check;
mod generate;
mod graph;
mod help;
mod input;
mod output;
mod rewrite;

use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::Parser;
use output::{Console, Verdict};

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let console = Console::new(arguments.color);
    let outcome = match arguments.command {
        Command::Check(check) => check::run(&check, console),
        Command::Expand(expand) => generate::expand(&expand, console),
        Command::Explain(explain) => generate::explain(&explain, console),
        Command::Graph(graph) => graph::run(&graph, console),
        Command::Fmt(fmt) => rewrite::fmt(&fmt, console),
        Command::New { name } => rewrite::new(&name, console),
        Command::Help { topic } => help::run(topic.as_deref(), console),
    };
    ExitCode::from(console.settle(outcome) as u8)
}

/// How a command ends: with a verdict, or with the reason why it could not run.
type Outcome = Result<Verdict, String>;
