//! Reading a callback within limits, and answering it.

use std::{error::Error as _, time::Duration};

use axum::{
    body::{Bytes, HttpBody, to_bytes},
    extract::Request,
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use http_body_util::LengthLimitError;
use payloom_core::{Acknowledgement, Error, limits::CALLBACK_BYTES};

pub(crate) const ROUTE: &str = "/callbacks/{name}";

/// Providers give up after 8 s, so a body that takes longer than this is not from one.
const BODY_TIME: Duration = Duration::from_secs(5);

/// The headers and whole body of `request`, or the status with which to refuse it.
pub(crate) async fn read(request: Request) -> Result<(HeaderMap, Bytes), StatusCode> {
    read_within_limits(request).await.inspect_err(|&status| {
        tracing::warn!(status = status.as_u16(), error = words(status), "callback refused");
    })
}

async fn read_within_limits(request: Request) -> Result<(HeaderMap, Bytes), StatusCode> {
    let (parts, body) = request.into_parts();
    if body.size_hint().lower() > CALLBACK_BYTES as u64 {
        return Err(StatusCode::PAYLOAD_TOO_LARGE);
    }
    match tokio::time::timeout(BODY_TIME, to_bytes(body, CALLBACK_BYTES)).await {
        Ok(Ok(body)) => Ok((parts.headers, body)),
        Ok(Err(error)) if error.source().is_some_and(|cause| cause.is::<LengthLimitError>()) => {
            Err(StatusCode::PAYLOAD_TOO_LARGE)
        }
        Ok(Err(_)) => Err(StatusCode::BAD_REQUEST),
        Err(_) => Err(StatusCode::REQUEST_TIMEOUT),
    }
}

pub(crate) fn acknowledge(acknowledgement: &Acknowledgement) -> Response {
    let content_type = [(header::CONTENT_TYPE, acknowledgement.content_type())];
    (acknowledgement.status(), content_type, acknowledgement.body().to_owned()).into_response()
}

/// The status with which to refuse a callback that failed with `error`.
pub(crate) fn refusal(error: Error) -> StatusCode {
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
