use payloom_core::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Capability, MerchantAccount,
    PaymentProvider, Result, diagnostics::Diagnostics, sign::Signer,
};

use crate::{KIND, Scheme};

/// A merchant's callback verifier, made by [`Settings::build`](crate::Settings::build).
#[derive(Debug, Clone)]
pub struct OcCallback {
    pub(crate) signer: Signer,
    pub(crate) merchant_uid: String,
    pub(crate) tenant: Option<String>,
    pub(crate) scheme: Scheme,
    pub(crate) final_amount_is_net: bool,
}

impl PaymentProvider for OcCallback {
    fn kind(&self) -> &'static str {
        KIND
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities::new().with(Capability::SignedCallbacks)
    }

    fn merchant_account(&self) -> Option<MerchantAccount> {
        Some(MerchantAccount::new(&self.merchant_uid, self.tenant.as_deref().unwrap_or_default()))
    }

    fn read_callback(&self, request: &CallbackRequest<'_>) -> Result<Callback> {
        self.event(&self.verified(request)?).map(Callback::Verified)
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::text("success")
    }

    fn diagnostics(&self) -> Option<&dyn Diagnostics> {
        Some(self)
    }
}
