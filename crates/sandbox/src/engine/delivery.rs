//! Delivers callbacks, with retries on each provider's schedule, and inquiries.

use std::time::Duration;

use super::shared::Shared;
use crate::books::outbox::Delivery;
use crate::error::Result;
use crate::model::callback::{Event, Inquiry};
use crate::model::records::{AttemptRecord, CallbackState};

pub(super) async fn deliver(shared: &Shared, mut delivery: Delivery) {
    if let Some(earlier) = delivery.after.take() {
        let _closed = earlier.await;
    }
    if !delivery.delay.is_zero() {
        tokio::time::sleep(delivery.delay).await;
    }
    let (mut pauses, speed_up) = {
        let books = &shared.world().books;
        (books.profiles[delivery.event.order.owner].retry_pauses.iter(), books.settings.speed_up)
    };
    loop {
        let attempt = attempt(shared, &mut delivery.event)
            .await
            .unwrap_or_else(|error| AttemptRecord { status: None, error: Some(error.to_string()) });
        let (state, pause) = match (&attempt.error, pauses.next()) {
            (None, _) => (CallbackState::Acknowledged, None),
            (Some(_), None) => (CallbackState::Abandoned, None),
            (Some(_), pause) => (CallbackState::Pending, pause),
        };
        shared.world().books.outbox.record(&delivery, attempt, state);
        delivery.followers.clear();
        let Some(&seconds) = pause else {
            return shared.delivered.notify_waiters();
        };
        tokio::time::sleep(Duration::from_secs(seconds) / speed_up).await;
    }
}

/// Has the callback written afresh, since its signature may cover the time, and posts it.
async fn attempt(shared: &Shared, event: &mut Event) -> Result<AttemptRecord> {
    let provider = event.order.owner;
    let _permit = shared.client.permit(provider).await;
    let (callback, timeout) = {
        let world = shared.world();
        event.sent_at = world.books.now();
        (world.write(event)?, world.books.profiles[provider].callback_timeout)
    };
    let reply = shared.client.post(&event.url, &callback, timeout).await?;
    let (status, body) = (reply.status(), String::from_utf8_lossy(reply.body()));
    let is_acknowledged = shared.world().stand_ins[provider].is_acknowledgement(status, &body);
    let error = (!is_acknowledged).then(|| {
        let excerpt: String = body.chars().take(120).collect();
        format!("HTTP {status} with the body {excerpt:?} is not an acknowledgement")
    });
    Ok(AttemptRecord { status: Some(status), error })
}

pub(super) async fn ask(shared: &Shared, provider: usize, inquiry: Inquiry) {
    let post = || shared.client.post(&inquiry.url, &inquiry.message, inquiry.timeout);
    let mut answer = post().await;
    for _ in 1..inquiry.attempts {
        if answer.is_ok() {
            break;
        }
        answer = post().await;
    }
    let mut world = shared.world();
    world.books.unanswered.remove(&inquiry.provider_ref);
    world.play(provider, |stand_in, account| stand_in.hear(account, &inquiry, answer));
}
