//! The answer to each request.

use std::time::Duration;

use http_body_util::{BodyExt, Full};
use hyper::{
    Method, Request, StatusCode,
    body::{Body, Bytes, Incoming},
    header::{ALLOW, CONTENT_TYPE, HeaderValue},
};
use payloom::{
    CallbackRequest,
    ledger::{Ledger, Received},
    limits::CALLBACK_BYTES,
};
use tokio::{
    sync::{Semaphore, SemaphorePermit},
    time::timeout,
};

use super::{
    health::Monitor,
    log::{Entry, Log},
    seats::Seat,
};

type Response = hyper::Response<Full<Bytes>>;

const TEXT: &str = "text/plain; charset=utf-8";

/// Providers give up after 8 s, so a body that takes longer than this is not from one.
const BODY_TIME: Duration = Duration::from_secs(5);

/// Every connection may hold a body of this size, which is several times a usual callback's.
/// Only [`LARGE_BODIES`] may hold more at once, so that a flood cannot fill the memory.
const USUAL_BODY_BYTES: usize = 8 * 1024;
const LARGE_BODIES: usize = 32;

/// How much of a stranger's text goes in the log, in characters.
const LOGGED_CHARS: usize = 300;

pub(super) struct Routes {
    ledger: Ledger,
    log: Log,
    monitor: Monitor,
    large_bodies: Semaphore,
}

/// The status to answer with, and the reason for the log.
struct Refusal(StatusCode, String);

impl Routes {
    pub(super) fn new(ledger: Ledger, log: Log) -> Self {
        Self {
            ledger,
            log,
            monitor: Monitor::default(),
            large_bodies: Semaphore::new(LARGE_BODIES),
        }
    }

    pub(super) async fn answer(&self, request: Request<Incoming>, seat: &Seat) -> Response {
        let (method, path) = (request.method(), request.uri().path());
        match path.strip_prefix("/callbacks/") {
            Some(name) if method == Method::POST => {
                self.callback(logged(name), request, seat).await
            }
            Some(_) => only("POST"),
            None if path == "/health" && (method == Method::GET || method == Method::HEAD) => {
                let (status, report) = self.monitor.report(&self.ledger).await;
                respond(status, "application/json", report)
            }
            None if path == "/health" => only("GET, HEAD"),
            None => {
                // Most likely a callback URL that was mistyped, which the user needs to see.
                if method == Method::POST {
                    let message = format!("POST {} is not /callbacks/NAME", logged(path));
                    self.log.offer(Entry::Warning { message });
                }
                respond(StatusCode::NOT_FOUND, TEXT, "callbacks go to /callbacks/NAME")
            }
        }
    }

    async fn callback(&self, name: String, request: Request<Incoming>, seat: &Seat) -> Response {
        let (response, order_id, disposition, error) =
            match self.receive(&name, request, seat).await {
                Ok(Received { acknowledgement: ack, order_id, disposition, .. }) => {
                    let response = respond(ack.status(), ack.content_type(), ack.body().to_owned());
                    (response, order_id.as_deref().map(logged), Some(disposition), None)
                }
                Err(Refusal(status, reason)) => {
                    (respond(status, TEXT, words(status)), None, None, Some(logged(&reason)))
                }
            };
        let http_status = response.status().as_u16();
        self.log.offer(Entry::Callback {
            provider: name,
            http_status,
            order_id,
            disposition,
            error,
        });
        response
    }

    async fn receive(
        &self,
        name: &str,
        request: Request<Incoming>,
        seat: &Seat,
    ) -> Result<Received, Refusal> {
        let (head, body) = request.into_parts();
        if let Err(error) = self.ledger.providers().provider(name) {
            return Err(Refusal(StatusCode::NOT_FOUND, error.message().to_owned()));
        }
        let read = timeout(BODY_TIME, self.read(body)).await;
        let (body, _room) = read.map_err(|_| refusal(StatusCode::REQUEST_TIMEOUT))??;
        let request = CallbackRequest::new(&head.headers, &body);
        let received = seat.hold(self.ledger.receive(name, &request)).await;
        if received.as_ref().is_err_and(|error| error.callback_status().is_server_error()) {
            self.monitor.unstored();
        }
        received.map_err(|error| Refusal(error.callback_status(), error.message().to_owned()))
    }

    /// The whole body, and the room that it takes if it is a large one.
    async fn read(
        &self,
        mut body: Incoming,
    ) -> Result<(Vec<u8>, Option<SemaphorePermit<'_>>), Refusal> {
        let declared = usize::try_from(body.size_hint().lower()).unwrap_or(usize::MAX);
        if declared > CALLBACK_BYTES {
            return Err(refusal(StatusCode::PAYLOAD_TOO_LARGE));
        }
        let (mut bytes, mut room) = (Vec::with_capacity(declared.min(USUAL_BODY_BYTES)), None);
        while let Some(frame) = body.frame().await {
            let broken = |_| Refusal(StatusCode::BAD_REQUEST, "the body broke off".to_owned());
            let Ok(data) = frame.map_err(broken)?.into_data() else { continue };
            let size = bytes.len() + data.len();
            if size > CALLBACK_BYTES {
                return Err(refusal(StatusCode::PAYLOAD_TOO_LARGE));
            }
            if size > USUAL_BODY_BYTES && room.is_none() {
                let reason = "too many large bodies are arriving at once";
                let full = |_| Refusal(StatusCode::SERVICE_UNAVAILABLE, reason.to_owned());
                room = Some(self.large_bodies.try_acquire().map_err(full)?);
            }
            bytes.extend_from_slice(&data);
        }
        Ok((bytes, room))
    }
}

fn logged(text: &str) -> String {
    text.chars().take(LOGGED_CHARS).collect()
}

fn refusal(status: StatusCode) -> Refusal {
    Refusal(status, words(status))
}

/// The words are fixed: a sender learns nothing about our set-up, and cannot have a provider's
/// word of acknowledgement echoed back.
fn words(status: StatusCode) -> String {
    match status {
        StatusCode::BAD_REQUEST => "the callback is malformed".to_owned(),
        StatusCode::UNAUTHORIZED => "the callback could not be verified".to_owned(),
        StatusCode::NOT_FOUND => "no provider has that name".to_owned(),
        StatusCode::REQUEST_TIMEOUT => "the callback took too long to arrive".to_owned(),
        StatusCode::PAYLOAD_TOO_LARGE => {
            format!("the callback is over the limit of {} KiB", CALLBACK_BYTES / 1024)
        }
        _ => "the callback was not handled; send it again later".to_owned(),
    }
}

fn respond(status: StatusCode, content_type: &'static str, body: impl Into<Bytes>) -> Response {
    let mut response = Response::new(Full::new(body.into()));
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}

fn only(methods: &'static str) -> Response {
    let mut response = respond(StatusCode::METHOD_NOT_ALLOWED, TEXT, format!("use {methods}"));
    response.headers_mut().insert(ALLOW, HeaderValue::from_static(methods));
    response
}
