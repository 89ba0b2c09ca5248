//! The payout pre-check, answered without a ledger.

use std::sync::{Arc, Mutex};

use payloom_core::{
    AttemptLog, Callback, CallbackRequest, Error, ErrorKind, Outcome, PaymentProvider, PayoutCheck,
    Result, async_trait,
};
use serde_json::{Value, json};

use crate::{account::*, server::*};

/// Takes this many digests, and then fails.
#[derive(Debug)]
struct Log(Mutex<Vec<String>>, usize);

#[async_trait]
impl AttemptLog for Log {
    async fn record(&self, order_id: &str, digest: &str) -> Result<()> {
        let mut digests = self.0.lock().unwrap();
        assert_eq!(order_id, "W-1");
        if digests.len() == self.1 {
            return Err(Error::new(ErrorKind::Conflict, "the disk is full"));
        }
        digests.push(digest.to_owned());
        Ok(())
    }
}

fn asking(signature: &Value) -> Value {
    json!({
        "out_payout_no": "W-1", "payout_no": "W9", "account_no": "0012345",
        "original_sign": signature,
    })
}

fn check(agent: &str, body: impl ToString) -> PayoutCheck {
    let body = body.to_string();
    let request = CallbackRequest::from_pairs([("User-Agent", agent)], body.as_bytes());
    match offline().read_callback(&request).unwrap() {
        Callback::PayoutCheck(check) => check,
        other => panic!("not a check: {other:?}"),
    }
}

#[tokio::test]
async fn each_attempt_is_recorded_as_its_check_will_name_it() {
    let (server, client) = gateway([reply(502, ""), ok(payout_data())]).await;
    let log = Arc::new(Log(Mutex::default(), 9));
    client.create_payout(&payout().with_attempt_log(log.clone())).await.unwrap();

    let signatures = sent(&server).await.into_iter().map(|it| it.body_json::<Value>().unwrap());
    let checks = signatures.map(|body| check("a proxy", asking(&body["sign"])));
    let digests = Vec::from_iter(checks.map(|check| check.digest().unwrap().to_owned()));
    assert_eq!((digests.len(), &digests), (2, &*log.0.lock().unwrap()));
    assert_ne!(digests[0], digests[1]);
}

#[tokio::test]
async fn attempt_that_cannot_be_recorded_is_not_sent() {
    for (room, outcome) in [(0, Outcome::NotApplied), (1, Outcome::Unknown)] {
        let (server, client) = gateway([reply(502, "")]).await;
        let request = payout().with_attempt_log(Arc::new(Log(Mutex::default(), room)));
        let error = client.payout_create(&request).await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (ErrorKind::Unavailable, outcome), "{error}");
        assert_eq!(sent(&server).await.len(), room);
    }
}

#[test]
fn answers_are_the_exact_words_and_the_digest_never_changes() {
    let check = check("openapi-payout-precheck", asking(&json!("ab12")));
    let answers = [true, false].map(|approve| check.answer(approve));
    let answers = answers.each_ref().map(|it| (it.status().as_u16(), it.body()));
    assert_eq!(answers, [(200, "approve"), (200, "reject")]);
    // From Python's hashlib, with each part after its length in eight bytes.
    assert_eq!(
        check.digest(),
        Some("cd4366df6ab8bc04b805c2cd6c07f4d2762bc181bd7c7c7901d55830d75bb097")
    );
    assert!(!format!("{check:?}").contains("0012345"));
}

#[test]
fn malformed_check_can_only_be_rejected() {
    let mut bodies = ["", "[]", "{", "{}"].map(str::to_owned).to_vec();
    for key in ["out_payout_no", "payout_no", "account_no", "original_sign"] {
        for unset in [json!(""), Value::Null] {
            bodies.push(with(asking(&json!("ab12")), json!({ key: unset })).to_string());
        }
    }
    for body in bodies {
        let check = check("openapi-payout-precheck", &body);
        assert_eq!((check.digest(), check.answer(true).body()), (None, "reject"), "{body}");
    }
}

#[tokio::test]
async fn check_is_never_an_event_and_a_signed_callback_is_never_a_check() {
    let agent = [("user-agent", "openapi-payout-precheck")];
    let body = asking(&json!("ab12")).to_string();
    let request = CallbackRequest::from_pairs(agent, body.as_bytes());
    let error = offline().verify_callback(&request).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnverifiedCallback);
    assert!(error.to_string().contains("PayoutCheck"), "{error}");

    let body = signed(PAY, paid_callback()).to_string();
    let request = CallbackRequest::from_pairs(agent, body.as_bytes());
    assert_eq!(offline().verify_callback(&request).await.unwrap().order_id(), Some("A-1"));
}
