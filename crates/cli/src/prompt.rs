//! Asking before what cannot be undone. `done` says what was not, as in "nothing was sent".

use std::io::{self, BufRead, IsTerminal, Read};

use crate::{
    failure::{Failure, Result},
    output::Output,
};

pub(crate) fn require_terminal(done: &str) -> Result {
    if io::stdin().is_terminal() && io::stderr().is_terminal() {
        return Ok(());
    }
    Err(Failure::usage(format!(
        "there is no terminal on which to ask, so nothing was {done}. Give --yes to go on without \
         being asked"
    )))
}

/// Shows each of the `details` that has a value, and asks.
pub(crate) fn confirm_sending(
    details: &[(&str, Option<&str>)],
    question: &str,
    out: &mut Output,
) -> Result {
    require_terminal("sent")?;
    for (label, value) in details {
        if let Some(value) = value {
            out.aside(&format!("{label:<13} {value}"));
        }
    }
    confirm(question, "sent", out)
}

pub(crate) fn confirm(question: &str, done: &str, out: &mut Output) -> Result {
    require_terminal(done)?;
    out.ask(&format!("{question} [y/N]"));
    let mut answer = Vec::new();
    let read = io::stdin().lock().take(1024).read_until(b'\n', &mut answer);
    out.aside("");
    match (read, answer.trim_ascii().to_ascii_lowercase().as_slice()) {
        (Ok(_), b"y" | b"yes") => Ok(()),
        _ => Err(Failure::failed("declined", format!("not confirmed, so nothing was {done}"))),
    }
}
