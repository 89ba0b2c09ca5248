use serde::Serialize;

use crate::KIND;

/// What one payment or payout does differently from the [`Settings`](crate::Settings).
#[derive(Clone, Default, PartialEq, Eq, Serialize)]
#[must_use]
pub struct Overrides {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) channel: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) attach_params: Option<String>,
}

impl Overrides {
    /// No difference yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sends this order through the channel `finance_no`.
    pub fn with_channel(mut self, finance_no: impl Into<String>) -> Self {
        self.channel = Some(finance_no.into());
        self
    }

    /// Sets the text that callbacks echo. Without this, the request's extra data goes there as JSON.
    pub fn with_attach_params(mut self, text: impl Into<String>) -> Self {
        self.attach_params = Some(text.into());
        self
    }
}

impl payloom_core::Overrides for Overrides {
    const KIND: &'static str = KIND;
}

/// Leaves out `attach_params`, which may hold personal details.
impl std::fmt::Debug for Overrides {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Overrides").field("channel", &self.channel).finish_non_exhaustive()
    }
}
