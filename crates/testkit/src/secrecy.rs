//! Collecting everything that a provider shows, and looking for private values in it.

use std::{
    error::Error as _,
    fmt::Debug,
    io,
    sync::{Arc, Mutex},
};

use payloom_core::Result;
use tracing::{Dispatch, Level, dispatcher::DefaultGuard, subscriber::NoSubscriber};
use tracing_subscriber::fmt::format::FmtSpan;

use crate::{
    GatewayRequest,
    runner::{Verdict, ensure},
    server::lock,
};

/// Anything shorter turns up by chance.
const SHORTEST: usize = 8;

pub(crate) const MEND: &str = "Hold keys as `Secret` or `Signer`, never trace a request or a \
    body, and pass a gateway's words through `Error::with_provider_message`, where the transport \
    or `Error::redact` can hide what they echo.";

/// Values that must never be shown, each with what it is.
#[derive(Clone, Default)]
pub(crate) struct Private(Vec<(&'static str, String)>);

impl Private {
    pub(crate) fn new(secrets: &[String]) -> Result<Self, String> {
        if secrets.is_empty() || secrets.iter().any(|secret| secret.len() < SHORTEST) {
            return Err(format!(
                "the profile must list the provider's secrets, each of {SHORTEST} bytes or more"
            ));
        }
        Ok(Self(secrets.iter().map(|secret| ("a secret", secret.clone())).collect()))
    }

    pub(crate) fn add(&mut self, what: &'static str, value: Option<&str>) {
        self.0.extend(value.map(|value| (what, value.to_owned())));
    }

    /// The words of a careless gateway, which repeats whatever private it was sent.
    pub(crate) fn echo(&self, request: &GatewayRequest) -> String {
        let words = request.words();
        let sent = self.0.iter().map(|(_, value)| value.as_str()).filter(|v| words.contains(v));
        format!("cannot accept this request [{}]", sent.collect::<Vec<_>>().join(", "))
    }

    pub(crate) fn absent_from(&self, place: &str, text: &str) -> Verdict {
        for (what, value) in &self.0 {
            let bytes = format!("{:?}", value.as_bytes());
            // The longest word is there however the value was escaped.
            let word = value.split([' ', '@']).max_by_key(|word| word.len()).unwrap_or(value);
            let word = if word.len() < SHORTEST { value } else { word };
            for spelling in [word, bytes.trim_matches(['[', ']'])] {
                let line = text.lines().find(|line| line.contains(spelling));
                ensure(line.is_none(), || {
                    format!("{place} shows {what}: {}", line.unwrap_or_default().trim())
                })?;
            }
        }
        Ok(())
    }

    /// Looks at everything that an application might log of a call's result.
    pub(crate) fn absent_from_result<T: Debug>(&self, result: &Result<T>) -> Verdict {
        let error = match result {
            Ok(value) => return self.absent_from("a result's `Debug`", &format!("{value:?}")),
            Err(error) => error,
        };
        self.absent_from("an error", &format!("{error}\n{error:?}"))?;
        std::iter::successors(error.source(), |&source| source.source()).try_for_each(|source| {
            self.absent_from("an error's source", &format!("{source}\n{source:?}"))
        })
    }
}

/// Every span and event on this thread, at every level, until it is dropped.
pub(crate) struct Traces {
    text: Buffer,
    _guard: DefaultGuard,
    _second: Dispatch,
}

impl Traces {
    pub(crate) fn capture() -> Self {
        // While only one subscriber exists, tracing lets whichever thread first reaches an event
        // decide for all of them whether it is wanted. The other cases' threads would say no.
        let second = Dispatch::new(NoSubscriber::default());
        let text = Buffer::default();
        let writer = text.clone();
        let subscriber = tracing_subscriber::fmt()
            .with_max_level(Level::TRACE)
            .with_span_events(FmtSpan::NEW | FmtSpan::CLOSE)
            .with_ansi(false)
            .with_writer(move || writer.clone())
            .finish();
        Self { text, _guard: tracing::subscriber::set_default(subscriber), _second: second }
    }

    pub(crate) fn text(&self) -> String {
        String::from_utf8_lossy(&lock(&self.text.0)).into_owned()
    }
}

#[derive(Clone, Default)]
struct Buffer(Arc<Mutex<Vec<u8>>>);

impl io::Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        lock(&self.0).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
