//! A provider asking the merchant whether a payout is really theirs.

use std::fmt::Debug;

use async_trait::async_trait;
use sha2::{Digest, Sha256};

use crate::{Acknowledgement, Result, text::identifier};

/// Where the merchant keeps a digest of each attempt at a payout, to answer a [`PayoutCheck`].
///
/// Give it to [`PayoutRequest::with_attempt_log`](crate::PayoutRequest::with_attempt_log). The
/// ledger has its own. A provider that never checks its payouts never calls it.
#[async_trait]
pub trait AttemptLog: Debug + Send + Sync {
    /// Stores `digest` durably. The attempt is sent only after this returns, because the provider
    /// may ask before it replies, or its reply may be lost.
    ///
    /// The digest is 64 hex digits. It stands for the payout's id, the payee's account and the
    /// attempt's signature, and reveals none of them.
    ///
    /// # Errors
    /// Any error stops the call, and this attempt is not sent.
    async fn record(&self, order_id: &str, digest: &str) -> Result<()>;
}

/// A provider's question, before it pays: did you send this payout?
///
/// Anyone could have asked it. Approve only if [`digest`](Self::digest) is one that your
/// [`AttemptLog`] stored, and you still want the payout made.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PayoutCheck {
    order_id: Option<String>,
    digest: Option<String>,
    approval: Acknowledgement,
    rejection: Acknowledgement,
}

impl PayoutCheck {
    /// A check with the provider's two answers. Until it is [`about`](Self::about) a payout, it
    /// can only be rejected.
    pub fn new(approval: Acknowledgement, rejection: Acknowledgement) -> Self {
        Self { order_id: None, digest: None, approval, rejection }
    }

    /// Adds what the check claims. An id that no request would have accepted is left out.
    #[must_use]
    pub fn about(mut self, order_id: &str, account: &str, signature: &str) -> Self {
        self.order_id = identifier("order_id", order_id).ok();
        self.digest = self.order_id.as_ref().map(|id| digest(id, account, signature));
        self
    }

    /// The payout that it names, or `None` if it is malformed.
    pub fn order_id(&self) -> Option<&str> {
        self.order_id.as_deref()
    }

    /// The digest of what it claims, or `None` if it is malformed.
    ///
    /// Compare it, or look it up, in any way. The time that takes can tell the asker only about a
    /// hash, and nothing about a signature.
    pub fn digest(&self) -> Option<&str> {
        self.digest.as_deref()
    }

    /// The response to send. A rejection is the same whatever its reason.
    pub fn answer(&self, approve: bool) -> Acknowledgement {
        if approve && self.digest.is_some() { &self.approval } else { &self.rejection }.clone()
    }
}

/// Digests are stored, so this never changes.
pub(crate) fn digest(order_id: &str, account: &str, signature: &str) -> String {
    let mut hash = Sha256::new();
    for part in [order_id, account, signature] {
        hash.update((part.len() as u64).to_be_bytes());
        hash.update(part);
    }
    hex::encode(hash.finalize())
}
