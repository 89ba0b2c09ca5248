/// The merchant's account at a provider. Nothing in it is secret.
///
/// A ledger stores it with each order, and so knows the order's provider under any name.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MerchantAccount {
    id: String,
    endpoint: String,
}

impl MerchantAccount {
    /// `id` is what the provider calls the merchant, and must outlast a change of keys. `endpoint`
    /// tells apart servers that may use the same ids, such as a test one and a live one: give the
    /// base URL.
    pub fn new(id: impl Into<String>, endpoint: impl Into<String>) -> Self {
        Self { id: id.into(), endpoint: endpoint.into() }
    }

    /// What the provider calls the merchant.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Where the account is reached.
    pub fn endpoint(&self) -> &str {
        &self.endpoint
    }
}
