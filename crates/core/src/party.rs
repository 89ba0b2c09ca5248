use std::{fmt, net::IpAddr};

use serde::Serialize;

use crate::{
    Result,
    text::{Redacted, identifier, redacted},
};

/// The person behind an order. `Debug` shows which details are set, and none of them.
///
/// Each provider is sent the details that it has a place for.
#[derive(Clone, Default, PartialEq, Eq, Serialize)]
pub struct Customer {
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    email: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    phone: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ip: Option<IpAddr>,
}

impl Customer {
    /// A customer of whom nothing is known yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the full name.
    #[must_use]
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Sets the email address.
    #[must_use]
    pub fn with_email(mut self, email: impl Into<String>) -> Self {
        self.email = Some(email.into());
        self
    }

    /// Sets the phone number.
    #[must_use]
    pub fn with_phone(mut self, phone: impl Into<String>) -> Self {
        self.phone = Some(phone.into());
        self
    }

    /// Sets the address that the customer connects from.
    #[must_use]
    pub fn with_ip(mut self, ip: IpAddr) -> Self {
        self.ip = Some(ip);
        self
    }

    /// The full name.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The email address.
    pub fn email(&self) -> Option<&str> {
        self.email.as_deref()
    }

    /// The phone number.
    pub fn phone(&self) -> Option<&str> {
        self.phone.as_deref()
    }

    /// The address that the customer connects from.
    pub fn ip(&self) -> Option<IpAddr> {
        self.ip
    }
}

impl fmt::Debug for Customer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Customer")
            .field("name", &redacted(&self.name))
            .field("email", &redacted(&self.email))
            .field("phone", &redacted(&self.phone))
            .field("ip", &redacted(&self.ip))
            .finish()
    }
}

/// Where a payout goes. `Debug` hides the account and the name.
///
/// A provider that has no place for a detail given here refuses the payout.
#[derive(Clone, PartialEq, Eq, Serialize)]
pub struct Payee {
    account: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bank_code: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bank_name: Option<String>,
}

impl Payee {
    /// A bank account, wallet or chain address. It is text, so leading zeros are kept.
    pub fn new(account: impl Into<String>) -> Self {
        Self { account: account.into(), name: None, bank_code: None, bank_name: None }
    }

    /// Sets the account holder's name.
    #[must_use]
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Sets the provider's code for the bank.
    #[must_use]
    pub fn with_bank_code(mut self, code: impl Into<String>) -> Self {
        self.bank_code = Some(code.into());
        self
    }

    /// Sets the name of the bank or chain.
    #[must_use]
    pub fn with_bank_name(mut self, name: impl Into<String>) -> Self {
        self.bank_name = Some(name.into());
        self
    }

    /// The account number or address.
    pub fn account(&self) -> &str {
        &self.account
    }

    /// The account holder's name.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The provider's code for the bank.
    pub fn bank_code(&self) -> Option<&str> {
        self.bank_code.as_deref()
    }

    /// The name of the bank or chain.
    pub fn bank_name(&self) -> Option<&str> {
        self.bank_name.as_deref()
    }

    pub(crate) fn checked(self) -> Result<Self> {
        let optional = |field, value: Option<String>| value.map(|v| identifier(field, v));
        Ok(Self {
            account: identifier("payee.account", self.account)?,
            name: optional("payee.name", self.name).transpose()?,
            bank_code: optional("payee.bank_code", self.bank_code).transpose()?,
            bank_name: optional("payee.bank_name", self.bank_name).transpose()?,
        })
    }
}

impl fmt::Debug for Payee {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Payee")
            .field("account", &Redacted)
            .field("name", &redacted(&self.name))
            .field("bank_code", &self.bank_code)
            .field("bank_name", &self.bank_name)
            .finish()
    }
}
