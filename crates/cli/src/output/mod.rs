//! Everything that is printed. Results go to standard output; notes and errors do not.

mod csv;
mod progress;
mod qr;
mod table;
pub(crate) mod text;

use std::io::{self, BufWriter, Stderr, Stdout, Write};

use anstream::{AutoStream, ColorChoice, stream::RawStream};
use anstyle::{AnsiColor, Style};
use serde::Serialize;

use self::text::escape;
pub(crate) use self::{
    csv::Cell,
    progress::Progress,
    table::{Row, Table},
};

const BOLD: Style = Style::new().bold();
const GOOD: Style = AnsiColor::Green.on_default();
const DOUBTFUL: Style = AnsiColor::Yellow.on_default();
const BAD: Style = AnsiColor::Red.on_default();

/// A label and its value. One with no value is left out.
pub(crate) type Field = (&'static str, Option<String>);

/// A command to run next.
pub(crate) struct Step {
    /// The situation that it and the steps after it answer.
    pub(crate) preface: Option<String>,
    /// When to run it, or what it does.
    pub(crate) label: String,
    pub(crate) command: String,
    /// What it needs that cannot be printed.
    pub(crate) caveat: Option<&'static str>,
}

impl Step {
    pub(crate) fn new(label: impl Into<String>, command: String) -> Self {
        Self { preface: None, label: label.into(), command, caveat: None }
    }
}

pub(crate) struct Output {
    json: bool,
    csv: Option<csv::Encoder>,
    colour: bool,
    stdout: BufWriter<AutoStream<Stdout>>,
    stderr: AutoStream<Stderr>,
    /// The first failure to write. Nothing more is written after it.
    fault: Option<io::Error>,
    /// The exit status of a command that does not fail.
    status: u8,
}

/// Follows `NO_COLOR`, `CLICOLOR_FORCE`, `TERM` and whether `stream` is a terminal.
fn has_colour(stream: &impl RawStream) -> bool {
    AutoStream::choice(stream) != ColorChoice::Never
}

impl Output {
    pub(crate) fn new(json: bool) -> Self {
        let colour = !json && has_colour(&io::stdout());
        // Without colour there is nothing to strip, so the bytes pass as they are.
        let choice = if colour { ColorChoice::Always } else { ColorChoice::AlwaysAnsi };
        let stdout = BufWriter::with_capacity(64 * 1024, AutoStream::new(io::stdout(), choice));
        let stderr = AutoStream::auto(io::stderr());
        Self { json, csv: None, colour, stdout, stderr, fault: None, status: 0 }
    }

    /// Has the one table that follows printed as CSV.
    pub(crate) fn use_csv(&mut self) {
        self.csv = Some(csv::Encoder::new());
    }

    /// Whether results are for a person, and not JSON or CSV.
    pub(crate) fn is_text(&self) -> bool {
        !self.json && self.csv.is_none()
    }

    pub(crate) fn end_with(&mut self, status: u8) {
        self.status = status;
    }

    pub(crate) fn status(&self) -> u8 {
        self.status
    }

    pub(crate) fn is_json(&self) -> bool {
        self.json
    }

    /// Whether nobody reads any more, so that a listing may as well stop.
    pub(crate) fn is_closed(&self) -> bool {
        self.fault.is_some()
    }

    /// Prints text that holds nothing from outside, or has been escaped.
    pub(crate) fn trusted(&mut self, text: &str) {
        if self.fault.is_none() {
            self.fault = writeln!(self.stdout, "{text}").err();
        }
    }

    pub(crate) fn line(&mut self, text: &str) {
        self.trusted(&escape(text));
    }

    pub(crate) fn heading(&mut self, text: &str) {
        self.trusted(&self.paint(BOLD, &escape(text)));
    }

    pub(crate) fn object(&mut self, value: &impl Serialize) {
        self.trusted(&text::json(value));
    }

    fn record(&mut self, cells: &[Cell]) {
        if let Some(csv) = self.csv.as_mut().filter(|_| self.fault.is_none()) {
            self.fault = csv.encode(cells).and_then(|bytes| self.stdout.write_all(&bytes)).err();
        }
    }

    /// Prints `value` under `--json`, and otherwise `fields`.
    pub(crate) fn result(&mut self, value: &impl Serialize, fields: &[Field]) {
        if self.json { self.object(value) } else { self.fields(fields) }
    }

    pub(crate) fn fields(&mut self, fields: &[Field]) {
        for (label, value) in fields {
            let Some(value) = value else { continue };
            let style = if *label == "Status" { style_of(value) } else { Style::new() };
            let label = self.paint(BOLD, &format!("{label:<13}"));
            self.trusted(&format!("{label} {}", self.paint(style, &escape(value))));
        }
    }

    pub(crate) fn qr_code(&mut self, content: &str) {
        match qr::draw(content, self.colour) {
            Some(lines) => lines.iter().for_each(|line| self.trusted(line)),
            None => self.note("the QR content is too long to draw"),
        }
    }

    fn paint(&self, style: Style, text: &str) -> String {
        if self.colour { format!("{style}{text}{style:#}") } else { text.to_owned() }
    }

    pub(crate) fn flush(&mut self) {
        if self.fault.is_none() && !self.stdout.buffer().is_empty() {
            self.fault = self.stdout.flush().err();
        }
    }

    /// Flushes, and gives any failure to write but a closed pipe.
    pub(crate) fn finish(&mut self) -> io::Result<()> {
        self.flush();
        match &self.fault {
            Some(fault) if fault.kind() != io::ErrorKind::BrokenPipe => {
                Err(io::Error::new(fault.kind(), fault.to_string()))
            }
            _ => Ok(()),
        }
    }

    /// Something that the user should know, beside the result.
    pub(crate) fn note(&mut self, note: &str) {
        #[derive(Serialize)]
        struct Line<'a> {
            note: &'a str,
        }

        if self.json {
            self.error_object(&Line { note });
        } else {
            self.on_stderr(&format!("{DOUBTFUL}note:{DOUBTFUL:#} {}\n", escape(note)));
        }
    }

    /// A suggestion for a person, which a program has no use for.
    pub(crate) fn hint(&mut self, hint: &str) {
        if !self.json {
            self.aside(hint);
        }
    }

    /// Suggests commands to a person who is still reading.
    pub(crate) fn suggest(&mut self, steps: impl IntoIterator<Item = Step>) {
        self.flush();
        let steps: Vec<Step> = steps.into_iter().collect();
        if !self.json && !self.is_closed() && !steps.is_empty() {
            self.aside("");
            self.steps(&steps);
        }
    }

    /// Prints each command on a line of its own, on standard error.
    pub(crate) fn steps(&mut self, steps: &[Step]) {
        for Step { preface, label, command, .. } in steps {
            let lines = preface.iter().chain([label]);
            lines.filter(|line| !line.is_empty()).for_each(|line| self.aside(line));
            self.aside(&format!("  {command}"));
        }
        steps.iter().find_map(|step| step.caveat).into_iter().for_each(|line| self.aside(line));
    }

    pub(crate) fn error(&mut self, message: &str) {
        let style = BAD.bold();
        self.on_stderr(&format!("{style}error:{style:#} {}\n", escape(message)));
    }

    pub(crate) fn error_object(&mut self, value: &impl Serialize) {
        self.aside(&text::json(value));
    }

    /// A line on standard error.
    pub(crate) fn aside(&mut self, line: &str) {
        self.on_stderr(&format!("{}\n", escape(line)));
    }

    pub(crate) fn ask(&mut self, question: &str) {
        self.on_stderr(&format!("{BOLD}{}{BOLD:#} ", escape(question)));
    }

    fn on_stderr(&mut self, text: &str) {
        self.flush();
        // There is nowhere left to report a failure here.
        drop(self.stderr.write_all(text.as_bytes()));
    }
}

/// The colour of a status, verdict or event type.
fn style_of(word: &str) -> Style {
    match word.rsplit('_').next().unwrap_or(word) {
        "succeeded" | "passed" | "accepted" | "confirmed" => GOOD,
        "failed" | "refused" | "reversed" | "rejected" | "parked" => BAD,
        "unknown" | "disputed" | "checked" | "opened" | "open" | "blocked" | "warning" => DOUBTFUL,
        _ => Style::new(),
    }
}
