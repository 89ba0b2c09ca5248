//! `sign`.

use payloom::{diagnostics::SignInput, limits::REPLY_BYTES};
use serde::Serialize;

use crate::{
    body,
    failure::{Failure, Result},
    output::{Output, text::escape},
    setup::{self, Setup},
    view::shown,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The provider's or sink's name in the configuration
    name: String,
    /// Use the payout secret, where there is a separate one
    #[arg(long)]
    payout: bool,
    /// The time in Unix seconds, where it is signed beside the body [default: now]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    timestamp: Option<i64>,
    /// The query string, where it is signed
    #[arg(long, value_name = "TEXT")]
    query: Option<String>,
    /// Also show the exact text that is signed, with the secret masked
    #[arg(long)]
    explain: bool,
}

#[derive(Serialize)]
struct Line<'a> {
    signature: &'a str,
    timestamp: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    signed_text: Option<&'a str>,
}

impl Args {
    pub(crate) fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let only = setup.only(&self.name)?;
        let rule = setup::diagnostics(&only)
            .ok_or_else(|| Failure::usage(format!("{} has no signing rule to show", self.name)))?;
        let mut body = body::read(REPLY_BYTES, out)?;
        if body.len() > REPLY_BYTES {
            let limit = REPLY_BYTES >> 20;
            return Err(Failure::usage(format!("the body is over the limit of {limit} MiB")));
        }
        if body::bytes_are_signed(rule) {
            self.mention_oddities(&body, out);
        } else {
            body = body::as_utf8(body, out);
        }

        let mut input = SignInput::new(&body);
        input.payout = self.payout;
        input.timestamp = self.timestamp;
        input.query = self.query.as_deref();
        let signed = rule.sign(&input).map_err(|error| error.with_advice("Nothing was signed."))?;

        if out.is_json() {
            let signed_text = self.explain.then_some(signed.signed_text.as_str());
            let (signature, timestamp) = (signed.signature.as_str(), signed.timestamp);
            out.object(&Line { signature, timestamp, signed_text });
        } else if self.explain {
            print_signed_text(&signed.signed_text, out);
            out.fields(&[
                ("Timestamp", shown(&signed.timestamp)),
                ("Signature", Some(signed.signature)),
            ]);
        } else {
            out.line(&signed.signature);
            if let Some(timestamp) = signed.timestamp.filter(|_| self.timestamp.is_none()) {
                out.note(&format!("it is signed with the timestamp {timestamp}; send that too"));
            }
        }
        Ok(())
    }

    /// Bytes are signed as given, so anything in them that the user may not mean is said aloud.
    fn mention_oddities(&self, body: &[u8], out: &mut Output) {
        let steps = body::undo_saving_and_layout(body);
        if !steps.is_empty() {
            out.note(&format!(
                "the body {}. {} signs every byte, so this signature fits only a body that is \
                 sent the same way",
                body::marks(&steps),
                self.name
            ));
        }
        match steps.last().map_or(body, |step| &step.body) {
            [] if self.query.is_some() => {}
            [] => out.note("the body is empty"),
            plain if !body::is_json(plain) => {
                out.note("the body is not JSON in UTF-8, and was signed all the same");
            }
            _ => {}
        }
    }
}

pub(super) fn print_signed_text(text: &str, out: &mut Output) {
    out.fields(&[("Signed text", Some(text.to_owned()))]);
    if escape(text) != text {
        out.note("characters that cannot be seen are shown as \\n, \\r, \\t or \\uXXXX");
    }
}
