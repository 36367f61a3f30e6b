//! Mistakes in an operator's files, collected so that one run can show them all.

mod code;
mod refusal;

use std::borrow::Cow;
use std::cell::RefCell;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use regex::{Captures, Regex};
use serde::{Deserialize, Serialize};

pub use code::Code;
pub use refusal::{Reason, Refusal};

/// How grave a problem in a file is, or a finding on a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Warning,
    Error,
}

impl Severity {
    pub const NAMES: &[(&str, Self)] = &[("warning", Self::Warning), ("error", Self::Error)];

    pub fn name(self) -> &'static str {
        match self {
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

/// One of the operator's files, kept so that a mistake can be shown in its line.
#[derive(Debug, PartialEq)]
pub struct SourceFile {
    pub path: PathBuf,
    pub text: String,
}

/// A stretch of bytes in one of the operator's files.
#[derive(Debug, Clone, PartialEq)]
pub struct Place {
    pub file: Arc<SourceFile>,
    pub span: Range<usize>,
}

impl Place {
    pub fn line(&self) -> usize {
        let before = self.file.text.get(..self.span.start).unwrap_or_default();
        before.matches('\n').count() + 1
    }
}

/// One mistake, with where it is and how to mend it.
#[derive(Debug, Clone, PartialEq)]
pub struct Problem {
    pub severity: Severity,
    pub code: Code,
    pub message: String,
    pub help: Option<String>,
    pub place: Option<Place>,
}

/// Hides the PIN of each `pkcs11:` URI. The text keeps its length, so that places in it still hold.
fn without_pins(text: &str) -> Cow<'_, str> {
    static PIN: LazyLock<Option<Regex>> =
        LazyLock::new(|| Regex::new(r#"(pin-value=)([^&'"\r\n]+)"#).ok());
    let hide = |found: &Captures<'_>| {
        let (_, [name, pin]) = found.extract();
        format!("{name}{}", "*".repeat(pin.len()))
    };
    PIN.as_ref().map_or(Cow::Borrowed(text), |pattern| pattern.replace_all(text, hide))
}

impl Problem {
    /// Returns the message, the line with the mistake underlined, and the likely fix.
    pub fn render(&self, color: bool) -> String {
        let level = match self.severity {
            Severity::Warning => Level::WARNING,
            Severity::Error => Level::ERROR,
        };
        let snippet = self.place.as_ref().map(|place| {
            Snippet::source(without_pins(&place.file.text))
                .path(place.file.path.to_string_lossy())
                .annotation(AnnotationKind::Primary.span(place.span.clone()))
        });
        // The code of a warning is shown because `check --ignore` takes it.
        let title = level.primary_title(match self.severity {
            Severity::Warning => format!("{} [{}]", self.message, self.code),
            Severity::Error => self.message.clone(),
        });
        let help = self.help.as_ref().map(|help| Level::HELP.message(help));
        let report = title.elements(snippet).elements(help);
        let renderer = if color { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[report])
    }

    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!({
            "severity": self.severity,
            "code": self.code,
            "file": self.place.as_ref().map(|place| place.file.path.to_string_lossy()),
            "line": self.place.as_ref().map(Place::line),
            "message": self.message,
            "help": self.help,
        })
    }
}

/// The problems that readers have reported so far.
#[derive(Debug, Default)]
pub struct Problems(RefCell<Vec<Problem>>);

/// A problem that has been recorded, and can still be given its likely fix.
pub struct Reported<'a> {
    problems: &'a Problems,
    index: usize,
}

impl Reported<'_> {
    pub fn help(self, help: impl Into<String>) {
        if let Some(problem) = self.problems.0.borrow_mut().get_mut(self.index) {
            problem.help = Some(help.into());
        }
    }
}

impl Problems {
    pub fn report(
        &self,
        severity: Severity,
        code: Code,
        place: Option<Place>,
        message: impl Into<String>,
    ) -> Reported<'_> {
        let mut all = self.0.borrow_mut();
        let message = without_pins(&message.into()).into_owned();
        all.push(Problem { severity, code, message, help: None, place });
        Reported { problems: self, index: all.len() - 1 }
    }

    pub fn count(&self) -> usize {
        self.0.borrow().len()
    }

    /// Takes back all but the first `count` problems, for a reader that wants to try again.
    pub fn take_from(&self, count: usize) -> Vec<Problem> {
        let mut all = self.0.borrow_mut();
        let kept = count.min(all.len());
        all.split_off(kept)
    }

    pub fn has_errors(&self) -> bool {
        self.0.borrow().iter().any(|problem| problem.severity == Severity::Error)
    }

    /// Returns the problems by file and line. It leaves out repeats, which come about because a
    /// file that several services share is checked for each.
    pub fn into_sorted(self) -> Vec<Problem> {
        let mut all = self.0.into_inner();
        all.sort_by_cached_key(|problem| {
            let place =
                problem.place.as_ref().map(|place| (place.file.path.clone(), place.span.start));
            (place, problem.message.clone())
        });
        all.dedup();
        all
    }
}
