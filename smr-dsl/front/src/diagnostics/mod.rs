//! Located errors and warnings, shared by every stage.

mod common;
mod suggest;
mod table;
mod trace;

pub use common::{NAME_CLASH, SHARE_OVERFLOW};
pub use suggest::{closest, did_you_mean, one_of};
pub use table::Row;
pub use trace::{Trace, TraceStep};

/// A range of bytes in the decoded source text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// The first byte.
    pub start: usize,
    /// One past the last byte.
    pub end: usize,
}

impl Span {
    /// The bytes `start..end`.
    pub const fn new(start: usize, end: usize) -> Self {
        Self { start, end }
    }

    /// From the start of `self` to the end of `last`.
    pub const fn to(self, last: Self) -> Self {
        Self::new(self.start, last.end)
    }

    /// Whether `other` lies inside.
    pub const fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }
}

/// Whether a diagnostic refuses its file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The file is refused.
    Error,
    /// The file is accepted, but probably not what was meant.
    Warning,
}

/// A kind of diagnostic. Each stage lists its own in `codes::ALL`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    /// The stable name, such as `share-overflow`.
    pub name: &'static str,
    /// Whether it refuses the file.
    pub severity: Severity,
    /// What `smr help NAME` prints: why the rule exists and what to change.
    pub explanation: &'static str,
}

impl Code {
    /// A code that refuses the file.
    pub const fn error(name: &'static str, explanation: &'static str) -> Self {
        Self {
            name,
            severity: Severity::Error,
            explanation,
        }
    }

    /// A code that only warns.
    pub const fn warning(name: &'static str, explanation: &'static str) -> Self {
        Self {
            name,
            severity: Severity::Warning,
            explanation,
        }
    }
}

/// One mistake, or one doubt.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    /// Its kind.
    pub code: Code,
    /// One line that says what is wrong.
    pub message: String,
    /// Where.
    pub span: Span,
    /// Other places that take part.
    pub labels: Vec<(Span, String)>,
    /// What to change.
    pub help: Option<String>,
    /// The interleaving that shows it.
    pub trace: Option<Box<Trace>>,
}

impl Diagnostic {
    /// A diagnostic with only a place and a message.
    pub fn new(code: Code, span: Span, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
            span,
            labels: Vec::new(),
            help: None,
            trace: None,
        }
    }

    /// Points at another place that takes part.
    pub fn label(mut self, span: Span, text: impl Into<String>) -> Self {
        self.labels.push((span, text.into()));
        self
    }

    /// Says what to change.
    pub fn help(mut self, text: impl Into<String>) -> Self {
        self.help = Some(text.into());
        self
    }

    /// Suggests one of `candidates` in place of the unknown `name`, if any fits.
    pub fn suggest<'a>(
        mut self,
        name: &str,
        candidates: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        self.help = did_you_mean(name, candidates).or(self.help);
        self
    }

    /// Attaches the interleaving that shows it.
    pub fn trace(mut self, trace: Trace) -> Self {
        self.trace = Some(Box::new(trace));
        self
    }

    /// Whether it refuses the file.
    pub fn is_error(&self) -> bool {
        self.code.severity == Severity::Error
    }
}
