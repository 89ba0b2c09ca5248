//! Authentication: credentials, the clock window, the signature, replays and the lock-out.

use std::collections::{HashSet, VecDeque};

use super::sign::signature;
use super::wire::Refusal;
use crate::credentials::{WALLETS_API_KEY, WALLETS_MERCHANT_NO};
use crate::fields::Fields;
use crate::stand_in::Account;

const LOCK_OUT_SECONDS: i64 = 60;
const LOCK_OUT_FAILURES: usize = 60;

#[derive(Debug, Default)]
pub(super) struct Gate {
    nonces: HashSet<String>,
    nonces_by_age: VecDeque<(i64, String)>,
    failures: VecDeque<i64>,
}

impl Gate {
    fn forget_the_old(&mut self, now: i64, replay_seconds: i64) {
        while self.failures.front().is_some_and(|at| now - at >= LOCK_OUT_SECONDS) {
            self.failures.pop_front();
        }
        while let Some((at, nonce)) = self.nonces_by_age.front()
            && now - at > replay_seconds
        {
            self.nonces.remove(nonce);
            self.nonces_by_age.pop_front();
        }
    }

    pub(super) fn admit(
        &mut self,
        account: &Account<'_>,
        body: Fields<'_>,
        secret: &str,
        newest: bool,
    ) -> Result<(), Refusal> {
        let (merchant, key) = (body.text("merchant_no")?, body.text("api_key")?);
        let (timestamp, sign) = (body.integer("timestamp")?, body.text("sign")?);
        // With no nonce, the signature is what must not repeat.
        let nonce = if body.get("nonce").is_some() { body.text("nonce")? } else { sign };

        let (now, fresh) = (account.now().as_second(), account.is_fresh(timestamp));
        self.forget_the_old(now, if newest { 600 } else { 300 });
        if self.failures.len() >= LOCK_OUT_FAILURES {
            return Err(Refusal::new(100_106, "Too many authentication failures"));
        }
        let refusal = if (merchant, key) != (WALLETS_MERCHANT_NO, WALLETS_API_KEY) {
            Refusal::new(100_000, "Invalid credentials")
        } else if !fresh {
            Refusal::new(100_101, "Request expired")
        } else if sign != signature(secret, body.0) {
            Refusal::new(100_104, "Invalid signature")
        } else if !self.nonces.insert(nonce.to_owned()) {
            Refusal::new(100_103, "Replayed request")
        } else {
            self.nonces_by_age.push_back((now, nonce.to_owned()));
            return Ok(());
        };
        self.failures.push_back(now);
        Err(refusal)
    }
}
