use std::fmt;

use payloom_core::Timestamp;
use serde::Serialize;

use crate::KIND;

/// What only WeChat Pay needs to know about one payment.
#[derive(Clone, Default, PartialEq, Eq, Serialize)]
#[must_use]
pub struct Overrides {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) openid: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) expiry: Option<Timestamp>,
}

impl Overrides {
    /// Nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the payer of a `jsapi` payment, as that method's application knows them.
    pub fn with_openid(mut self, openid: impl Into<String>) -> Self {
        self.openid = Some(openid.into());
        self
    }

    /// Sets when the order can no longer be paid. A repeat of the create must give the same time,
    /// so store it with your order.
    pub fn with_expiry(mut self, time: Timestamp) -> Self {
        self.expiry = Some(time);
        self
    }
}

impl payloom_core::Overrides for Overrides {
    const KIND: &'static str = KIND;
}

/// Leaves out the payer.
impl fmt::Debug for Overrides {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Overrides").field("expiry", &self.expiry).finish_non_exhaustive()
    }
}
