//! Finding a callback's route, reading it within limits, and answering it.

use std::time::Duration;

use axum::{
    Router,
    body::{Body, HttpBody},
    http::{StatusCode, header},
    response::{IntoResponse, Response},
    routing::MethodRouter,
};
use http_body_util::BodyExt;
use payloom_core::{Acknowledgement, Error, limits::CALLBACK_BYTES};
use tokio::sync::{Semaphore, SemaphorePermit};

/// Providers give up after 8 s, so a body that takes longer than this is not from one.
const BODY_TIME: Duration = Duration::from_secs(5);

/// Several times a usual callback's size. A body over it is a large one.
const USUAL_BODY_BYTES: usize = 8 * 1024;

/// Serves `/callbacks/{name}`, also with the stray slashes that typing or joining URLs leaves.
/// Providers follow no redirect, and a wildcard would clash with the application's own routes.
pub(crate) fn router<S: Clone + Send + Sync + 'static>(route: &MethodRouter<S>) -> Router<S> {
    let starts = ["/callbacks/", "/callbacks//", "//callbacks/", "//callbacks//"];
    let paths = starts.map(|start| ["", "/", "//"].map(|end| format!("{start}{{name}}{end}")));
    paths.iter().flatten().fold(Router::new(), |router, path| router.route(path, route.clone()))
}

/// Why a body was not read: the status to answer with, and the reason for a log.
pub(crate) struct Unread(pub(crate) StatusCode, pub(crate) String);

impl From<StatusCode> for Unread {
    fn from(status: StatusCode) -> Self {
        Self(status, words(status))
    }
}

/// The whole body. A large one also holds one of `large_bodies`, where they are limited.
pub(crate) async fn read(
    mut body: Body,
    large_bodies: Option<&Semaphore>,
) -> Result<(Vec<u8>, Option<SemaphorePermit<'_>>), Unread> {
    let declared = usize::try_from(body.size_hint().lower()).unwrap_or(usize::MAX);
    if declared > CALLBACK_BYTES {
        return Err(StatusCode::PAYLOAD_TOO_LARGE.into());
    }
    let whole = async {
        let (mut bytes, mut room) = (Vec::with_capacity(declared.min(USUAL_BODY_BYTES)), None);
        while let Some(frame) = body.frame().await {
            let broken = |_| Unread(StatusCode::BAD_REQUEST, "the body broke off".to_owned());
            let Ok(data) = frame.map_err(broken)?.into_data() else { continue };
            let size = bytes.len() + data.len();
            if size > CALLBACK_BYTES {
                return Err(StatusCode::PAYLOAD_TOO_LARGE.into());
            }
            if size > USUAL_BODY_BYTES && room.is_none() {
                let reason = "too many large bodies are arriving at once";
                let full = |_| Unread(StatusCode::SERVICE_UNAVAILABLE, reason.to_owned());
                room = large_bodies.map(Semaphore::try_acquire).transpose().map_err(full)?;
            }
            bytes.extend_from_slice(&data);
        }
        Ok((bytes, room))
    };
    tokio::time::timeout(BODY_TIME, whole).await.map_err(|_| StatusCode::REQUEST_TIMEOUT)?
}

pub(crate) fn acknowledge(acknowledgement: &Acknowledgement) -> Response {
    let content_type = [(header::CONTENT_TYPE, acknowledgement.content_type())];
    (acknowledgement.status(), content_type, acknowledgement.body().to_owned()).into_response()
}

/// Traces a refusal that came before the body was read, and gives its status back.
pub(crate) fn trace_unread(Unread(status, reason): Unread) -> StatusCode {
    tracing::warn!(status = status.as_u16(), error = reason, "callback refused");
    status
}

/// Traces a callback that failed with `error`, and gives the status with which to refuse it.
pub(crate) fn trace_refusal(error: &Error) -> StatusCode {
    let status = error.callback_status();
    tracing::warn!(status = status.as_u16(), %error, "callback refused");
    status
}

pub(crate) fn refuse(status: StatusCode) -> Response {
    (status, words(status)).into_response()
}

/// The words are fixed: a sender is told nothing about our set-up, and cannot have a provider's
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
