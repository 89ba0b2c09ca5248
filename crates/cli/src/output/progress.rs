//! A progress bar, for a person at a terminal.

use std::{
    io::{self, IsTerminal},
    time::Duration,
};

use indicatif::{ProgressBar, ProgressStyle};

use super::Output;

/// It is drawn on standard error if that is a terminal, and wiped when this is dropped.
pub(crate) struct Progress {
    pub(crate) bar: ProgressBar,
}

impl Progress {
    /// With no `length`, it shows only the time that has passed.
    pub(crate) fn new(doing: &'static str, length: Option<u64>, out: &Output) -> Self {
        // Rows that are streamed to the same terminal would run into it.
        let is_in_the_way = !out.is_text() && io::stdout().is_terminal();
        if is_in_the_way || !io::stderr().is_terminal() {
            return Self { bar: ProgressBar::hidden() };
        }
        let template = match length {
            Some(_) => "{msg:9} [{bar:40}] {percent:>3}% {elapsed}",
            None => "{msg} {elapsed}",
        };
        let style = ProgressStyle::with_template(template).expect("both templates are valid");
        let bar = ProgressBar::new(length.unwrap_or(0));
        let bar = bar.with_style(style.progress_chars("=> ")).with_message(doing);
        bar.enable_steady_tick(Duration::from_millis(200));
        Self { bar }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
