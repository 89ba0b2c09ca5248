//! `verify`.

use payloom::{
    CallbackRequest, Capability, Error, ErrorKind, PaymentProvider,
    http::{HeaderMap, HeaderName, HeaderValue},
    limits::CALLBACK_BYTES,
};
use serde::Serialize;

use super::sign::print_signed_text;
use crate::{
    body,
    failure::{Failure, Result},
    output::Output,
    setup::{self, Setup},
    view::{CallbackView, Fields},
};

/// Room for the request line and headers of a file from `listen --keep-refused`.
const HEAD_BYTES: usize = 16 * 1024;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The provider's name in the configuration
    name: String,
    /// A header of the callback; give it once for each. It replaces one in a kept file
    #[arg(short = 'H', long = "header", value_name = "'NAME: VALUE'", value_parser = header)]
    headers: Vec<(HeaderName, HeaderValue)>,
    /// Show the exact text that is signed, and name the mistake if one fits
    #[arg(long)]
    explain: bool,
}

fn header(text: &str) -> std::result::Result<(HeaderName, HeaderValue), &'static str> {
    text.split_once(':')
        .and_then(|(name, value)| name.trim().parse().ok().zip(value.trim().parse().ok()))
        .ok_or("write a header as 'Name: value', on one line")
}

/// The headers and body of a whole HTTP request. Any other input is a body alone.
fn split(mut input: Vec<u8>) -> Result<(HeaderMap, Vec<u8>)> {
    if !input.starts_with(b"POST /") {
        return Ok((HeaderMap::new(), input));
    }
    let (length, headers) = head(&input[..input.len().min(HEAD_BYTES)]).ok_or_else(|| {
        Failure::usage(
            "the input begins as an HTTP request, but its headers cannot be read. They must end \
             with an empty line, within 16 KiB",
        )
    })?;
    Ok((headers, input.split_off(length)))
}

fn head(input: &[u8]) -> Option<(usize, HeaderMap)> {
    let mut room = [httparse::EMPTY_HEADER; 128];
    let mut request = httparse::Request::new(&mut room);
    let httparse::Status::Complete(length) = request.parse(input).ok()? else { return None };
    let headers = request.headers.iter().map(|header| {
        header.name.parse::<HeaderName>().ok().zip(HeaderValue::from_bytes(header.value).ok())
    });
    Some((length, headers.collect::<Option<_>>()?))
}

#[derive(Serialize)]
struct Explained {
    signed_text: Option<String>,
    matches: bool,
    mistake: Option<String>,
}

#[derive(Serialize)]
struct Line<'a> {
    #[serde(flatten)]
    event: Option<&'a CallbackView>,
    #[serde(skip_serializing_if = "Option::is_none")]
    explanation: Option<&'a Explained>,
}

impl Args {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let provider = setup::provider(&setup.only(&self.name)?, &self.name)?;
        let is_signed = provider.capabilities().has(Capability::SignedCallbacks);
        let exact = is_signed && provider.diagnostics().is_none_or(body::bytes_are_signed);
        let (mut headers, mut body) = split(body::read(HEAD_BYTES + CALLBACK_BYTES, out)?)?;
        if !exact && body.len() <= CALLBACK_BYTES {
            body = body::as_utf8(body, out);
        }
        headers.extend(self.headers.iter().cloned().collect::<HeaderMap>());
        let request = CallbackRequest::new(&headers, &body);

        let result = provider.verify_callback(&request).await;
        let resaved = (exact && result.is_err()).then(|| resaved(&*provider, &headers, &body));
        let resaved = resaved.flatten();
        let explanation = match self.explain {
            true if is_signed => explain(&*provider, &request, resaved.as_deref()),
            true => {
                let name = &self.name;
                out.note(&format!("{name} signs no callbacks, so a signed query decides instead"));
                None
            }
            false => None,
        };

        let event = result.map(|event| CallbackView::new(&self.name, event));
        print(event.as_ref().ok(), explanation.as_ref(), out);
        event.map(drop).map_err(|error| self.refusal(error, is_signed, resaved))
    }

    fn refusal(&self, error: Error, is_signed: bool, resaved: Option<String>) -> Failure {
        let is_mismatch = is_signed && error.kind() == ErrorKind::UnverifiedCallback;
        let failure = Failure::of_query(error);
        match resaved {
            _ if self.explain => failure,
            Some(mistake) => failure.and(&format!("The cause: {mistake}.")),
            None if is_mismatch => failure.and("Add --explain to see what is signed."),
            None => failure,
        }
    }
}

/// How saving the body broke a signature over its bytes, if that is what happened.
fn resaved(provider: &dyn PaymentProvider, headers: &HeaderMap, body: &[u8]) -> Option<String> {
    let steps = body::undo_saving_and_layout(body);
    let fits = |body| provider.read_callback(&CallbackRequest::new(headers, body)).is_ok();
    let last = steps.iter().position(|step| fits(&step.body))?;
    Some(format!("the body {}, unlike the one that was signed", body::marks(&steps[..=last])))
}

/// `None` when the callback is too malformed to say more than its error does.
fn explain(
    provider: &dyn PaymentProvider,
    request: &CallbackRequest<'_>,
    resaved: Option<&str>,
) -> Option<Explained> {
    let resaved = resaved.map(str::to_owned);
    match provider.diagnostics()?.explain(request) {
        Ok(found) => Some(Explained {
            signed_text: Some(found.signed_text),
            matches: found.matches,
            mistake: found.mistake.or(resaved),
        }),
        Err(_) => Some(Explained { signed_text: None, matches: false, mistake: Some(resaved?) }),
    }
}

fn print(event: Option<&CallbackView>, explanation: Option<&Explained>, out: &mut Output) {
    if out.is_json() {
        if event.is_some() || explanation.is_some() {
            out.object(&Line { event, explanation });
        }
        return;
    }
    if let Some(Explained { signed_text, matches, mistake }) = explanation {
        signed_text.iter().for_each(|text| print_signed_text(text, out));
        let unknown = "none of the usual ones fits: the secret differs, or the body was changed";
        out.fields(&[
            ("Signature", Some(if *matches { "matches" } else { "does not match" }.to_owned())),
            ("Mistake", (!matches).then(|| mistake.as_deref().unwrap_or(unknown).to_owned())),
        ]);
    }
    event.iter().for_each(|event| out.fields(&event.fields()));
}
