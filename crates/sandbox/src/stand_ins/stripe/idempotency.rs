//! The answers that Stripe keeps under each `Idempotency-Key`.

use std::collections::HashMap;

use super::params::Params;
use super::refusal::{Answer, Refusal};
use crate::stand_in::{Reply, Timestamp};

const KEPT_SECONDS: i64 = 24 * 60 * 60;

/// What a repeat must match: the path and the parameters.
pub(super) type Request = (String, Params);

#[derive(Debug, Default)]
pub(super) struct Keys(HashMap<String, (Request, Timestamp, Reply)>);

impl Keys {
    /// The first call's answer, if the key still has one.
    pub(super) fn replay(
        &self,
        key: &str,
        request: &Request,
        now: Timestamp,
    ) -> Answer<Option<Reply>> {
        if key.len() > 255 {
            return Err(Refusal::request(400, "An idempotency key has at most 255 characters."));
        }
        let kept = self.0.get(key);
        match kept.filter(|(_, at, _)| now.as_second() - at.as_second() < KEPT_SECONDS) {
            None => Ok(None),
            Some((first, _, reply)) if first == request => {
                Ok(Some(reply.clone().with_header("idempotent-replayed", "true")))
            }
            Some(_) => {
                let message = "This idempotency key was first used with other parameters.";
                Err(Refusal::request(400, message).with("type", "idempotency_error"))
            }
        }
    }

    pub(super) fn forget(&mut self) {
        self.0.clear();
    }

    pub(super) fn keep(&mut self, key: &str, request: Request, now: Timestamp, reply: &Reply) {
        self.0.insert(key.to_owned(), (request, now, reply.clone()));
    }
}
