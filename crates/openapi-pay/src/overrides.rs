use serde::Serialize;

use crate::KIND;

/// What one payment or payout does differently from the [`Settings`](crate::Settings).
///
/// ```
/// use payloom_core::{Money, PaymentRequest};
/// use payloom_openapi_pay::Overrides;
///
/// let request = PaymentRequest::new("A-1001", Money::parse("25", "USDT")?, "trc20")?
///     .with_overrides(Overrides::new().without_country().with_remark("top-up"));
/// # Ok::<(), payloom_core::Error>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, Serialize)]
#[must_use]
pub struct Overrides {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) notify_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) country: Option<Option<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) remark: Option<String>,
}

impl Overrides {
    /// No difference yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sends this order's callbacks to `url`.
    pub fn with_notify_url(mut self, url: impl Into<String>) -> Self {
        self.notify_url = Some(url.into());
        self
    }

    /// Routes this order through another country.
    pub fn with_country(mut self, country: impl Into<String>) -> Self {
        self.country = Some(Some(country.into()));
        self
    }

    /// Sends no country, as for a token such as USDT.
    pub fn without_country(mut self) -> Self {
        self.country = Some(None);
        self
    }

    /// Adds the merchant's own note to the order.
    pub fn with_remark(mut self, remark: impl Into<String>) -> Self {
        self.remark = Some(remark.into());
        self
    }
}

impl payloom_core::Overrides for Overrides {
    const KIND: &'static str = KIND;
}

/// Leaves out the remark, which may hold personal details.
impl std::fmt::Debug for Overrides {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Overrides")
            .field("notify_url", &self.notify_url)
            .field("country", &self.country)
            .finish_non_exhaustive()
    }
}
