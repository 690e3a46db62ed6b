//! Standard output, standard error and the exit status.

use std::env;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use clap::ColorChoice;
use smr_dsl::diagnostics::Diagnostic;
use smr_dsl::driver::files;
use smr_dsl::render::render;

use crate::Outcome;
use crate::input::Input;

/// The exit status. Of several, the greatest counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Accepted = 0,
    Refused = 1,
    Failed = 2,
}

#[derive(Clone, Copy)]
pub struct Console {
    colour: bool,
}

impl Console {
    pub fn new(choice: ColorChoice) -> Self {
        let is_wanted = env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
            && env::var_os("TERM").is_none_or(|term| term != "dumb");
        let colour = match choice {
            ColorChoice::Always => true,
            ColorChoice::Never => false,
            ColorChoice::Auto => is_wanted && io::stderr().is_terminal(),
        };
        Self { colour }
    }

    /// Writes to standard output. A reader that has gone away is no error, and changes no verdict.
    pub fn print(self, bytes: impl AsRef<[u8]>) -> Result<(), String> {
        let mut stdout = io::stdout().lock();
        match stdout
            .write_all(bytes.as_ref())
            .and_then(|()| stdout.flush())
        {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(format!("cannot write to standard output: {error}"))
            }
            _ => Ok(()),
        }
    }

    /// Writes what was made from `input` to `path`, or to standard output.
    pub fn deliver(self, text: &str, path: Option<&Path>, input: &Input) -> Result<(), String> {
        match path.filter(|path| *path != "-") {
            None => self.print(text),
            Some(path) if input.is_at(path) => Err(format!(
                "the output would replace the input, {}",
                input.name
            )),
            Some(path) => write(path, text.as_bytes()),
        }
    }

    /// Writes a line to standard error.
    pub fn say(self, line: impl Display) {
        // There is nowhere left to report a failure.
        let _ = writeln!(io::stderr(), "{line}");
    }

    pub fn report(self, diagnostics: &[Diagnostic], input: &Input) -> Verdict {
        for diagnostic in diagnostics {
            self.say(format_args!(
                "{}\n",
                render(diagnostic, &input.source, &input.name, self.colour)
            ));
        }
        Verdict::of(diagnostics)
    }

    /// The verdict of an outcome, once any failure is reported.
    pub fn settle(self, outcome: Outcome) -> Verdict {
        outcome.unwrap_or_else(|why| {
            self.say(format_args!("error: {why}"));
            Verdict::Failed
        })
    }

    /// Settles every outcome, so that one bad file hides no other.
    pub fn settle_all(self, outcomes: impl Iterator<Item = Outcome>) -> Verdict {
        outcomes
            .map(|outcome| self.settle(outcome))
            .max()
            .unwrap_or(Verdict::Accepted)
    }
}

impl Verdict {
    pub fn of(diagnostics: &[Diagnostic]) -> Self {
        if diagnostics.iter().any(Diagnostic::is_error) {
            Self::Refused
        } else {
            Self::Accepted
        }
    }
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<(), String> {
    files::write_atomically(path, bytes)
        .map_err(|error| format!("cannot write {}: {error}", path.display()))
}
