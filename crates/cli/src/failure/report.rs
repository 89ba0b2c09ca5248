//! A failure as the user sees it: with flags for fields, and no password.

use std::{env, process::ExitCode};

use payloom::ErrorKind;
use serde::Serialize;

use super::{Details, Failure, Kind, sentences};
use crate::output::{Output, Step, text::without_password};

impl Failure {
    /// Calls a wrong request field by the flag that gave it, if that is one of `flags`.
    pub(crate) fn naming_flag(mut self, flags: &[String]) -> Self {
        let Details { kind: Kind::Library(ErrorKind::InvalidRequest), field: Some(field), .. } =
            &*self.0
        else {
            return self;
        };
        let flag = match field.trim_start_matches("payee.").trim_start_matches("customer.") {
            "order_id" => "order".to_owned(),
            name => name.replace('_', "-"),
        };
        let quoted = format!("`{field}`");
        if !flags.contains(&flag) {
            self
        } else if self.0.message.contains(&quoted) {
            self.0.message = self.0.message.replacen(&quoted, &format!("--{flag}"), 1);
            self
        } else {
            self.and(&format!("Check --{flag}."))
        }
    }

    /// Prints it on standard error.
    pub(crate) fn report(self, out: &mut Output) -> ExitCode {
        #[derive(Serialize)]
        struct Line<'a> {
            error: &'a Details,
        }

        let mut error = *self.0;
        let lines = match &error.opening {
            Some(opening) => {
                let cause = format!("Cause: {}.", error.message.trim_end_matches('.'));
                vec![format!("{opening}."), cause, error.advice.clone()]
            }
            None => vec![sentences([&error.message, &error.advice])],
        };
        error.message = without_passwords(lines.join(if out.is_json() { " " } else { "\n" }));
        error.field = error.field.map(without_passwords);
        error.next = error.next.map(|it| Step { command: without_passwords(it.command), ..it });
        if out.is_json() {
            out.error_object(&Line { error: &error });
        } else {
            let laid_out = error.laid_out || error.opening.is_some();
            let mut lines = error.message.split(|c| laid_out && c == '\n');
            out.error(lines.next().unwrap_or_default());
            lines.for_each(|line| out.aside(line));
            out.steps(error.next.as_slice());
        }
        ExitCode::from(error.exit_status)
    }
}

/// A database URL given in the wrong place is quoted back as an unknown argument, name or file.
fn without_passwords(message: String) -> String {
    env::args_os().fold(message, |message, argument| {
        let argument = argument.to_string_lossy();
        match argument.split_once("://") {
            Some((_, rest))
                if (rest.contains('@') || rest.contains("password="))
                    && without_password(&format!("db://{rest}"))
                        .is_none_or(|it| !it.ends_with(rest)) =>
            {
                message.replace(rest, "<hidden>")
            }
            _ => message,
        }
    })
}
