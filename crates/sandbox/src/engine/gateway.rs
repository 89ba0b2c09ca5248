//! The way into every provider's API: a request meets its fault here, then its stand-in.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::State;
use axum::http::{StatusCode, request::Parts};
use axum::response::{IntoResponse, Response};
use tokio::sync::oneshot;

use super::shared::Shared;
use super::world::Job;
use crate::model::fault::RequestFault;
use crate::model::message::{Call, Reply};

/// Marks a response that is never sent: the server closes the connection instead.
#[derive(Debug, Clone, Copy)]
pub(super) struct Hangup;

pub(super) fn respond(reply: Reply) -> Response {
    let status = StatusCode::from_u16(reply.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    (status, reply.headers, reply.body).into_response()
}

pub(super) async fn receive(
    State(shared): State<Arc<Shared>>,
    head: Parts,
    body: Bytes,
) -> Response {
    reply_to(&shared, Call::new(head, body)).await.map(respond).unwrap_or_else(|| {
        let mut response = Response::default();
        response.extensions_mut().insert(Hangup);
        response
    })
}

/// `None` if the connection is to be closed instead.
async fn reply_to(shared: &Shared, mut call: Call) -> Option<Reply> {
    let (provider, fault, applied) = {
        let mut world = shared.world();
        let Some(provider) = call.route(&world.books.profiles) else {
            return Some(Reply::error_page(404));
        };
        *world.requests.entry((provider, call.endpoint())).or_default() += 1;
        match world.faults.for_request(provider, call.endpoint()) {
            None => return Some(world.answer(provider, &call)),
            Some((fault, apply)) => (provider, fault, apply.then(|| world.answer(provider, &call))),
        }
    };
    let busy = |status| shared.world().stand_ins[provider].busy(status);
    Some(match (fault, applied) {
        (RequestFault::Hangup, _) => return None,
        (RequestFault::Delay(delay), Some(reply)) => {
            tokio::time::sleep(delay).await;
            reply
        }
        (RequestFault::Delay(delay), None) => {
            let (reply, late) = oneshot::channel();
            shared.world().schedule(Job::ApplyLate { provider, call: call.into(), delay, reply });
            late.await.ok()?
        }
        (RequestFault::RateLimited(seconds), _) => {
            busy(429).with_header("retry-after", &seconds.to_string())
        }
        (RequestFault::Conflict, _) => busy(409),
        (RequestFault::BadGateway, _) => Reply::error_page(502),
        (RequestFault::Reply(status, body), _) => Reply::new(status, "application/json", body),
    })
}
