//! What the gateway offers and holds.

use payloom_core::{
    Balance, Currency, Direction, Error, Result,
    json::{Map, Value},
};
use payloom_transport::{Repeat, Request};

use super::OpenApiPay;
use crate::{
    Bank, Country, PayMethod, Version,
    wire::{
        catalog::{Balances, Banks, Countries, PayMethods},
        checks,
    },
};

impl OpenApiPay {
    /// `payout/banks/query`: where a payout by `method` can go just now.
    pub async fn banks(
        &self,
        method: &str,
        country: Option<&str>,
        currency: Option<Currency>,
    ) -> Result<Vec<Bank>> {
        if method.is_empty() || method.trim() != method {
            return Err(Error::invalid_request("method", "is empty or has white space around it"));
        }
        let mut fields = filter(country, currency)?;
        fields.insert("pay_method".into(), method.into());
        let reply: Banks =
            self.query("merchant/payout/banks/query", Direction::Payout, fields).await?;
        Ok(reply.banks)
    }

    /// `pay-methods/query`: the methods that are switched on, in one country or in all.
    pub async fn pay_methods(&self, country: Option<&str>) -> Result<Vec<PayMethod>> {
        let fields = filter(country, None)?;
        let reply: PayMethods =
            self.query("merchant/pay-methods/query", Direction::Payment, fields).await?;
        Ok(reply.methods)
    }

    /// `countries/query`: the countries that the gateway serves.
    pub async fn countries(&self) -> Result<Vec<Country>> {
        let fields = Map::new();
        let reply: Countries =
            self.query("merchant/countries/query", Direction::Payment, fields).await?;
        Ok(reply.countries)
    }

    /// `balance/query`: what the merchant holds, in one currency or in all.
    pub async fn balance(&self, currency: Option<Currency>) -> Result<Vec<Balance>> {
        let fields = filter(None, currency)?;
        let reply: Balances =
            self.query("merchant/balance/query", Direction::Payment, fields).await?;
        Ok(reply.balances.into_iter().map(Balance::from).collect())
    }

    /// `GET /version`, which needs no credentials.
    pub async fn version(&self) -> Result<Version> {
        self.call("version", Repeat::Safe, |_| Ok(Request::get("version"))).await
    }
}

fn filter(country: Option<&str>, currency: Option<Currency>) -> Result<Map<String, Value>> {
    let country = country.map(checks::country).transpose();
    let country = country.map_err(|fault| Error::invalid_request("country", fault))?;
    let fields = [("country", country), ("currency", currency.map(|code| code.to_string()))];
    Ok(fields.into_iter().filter_map(|(key, text)| Some((key.into(), text?.into()))).collect())
}
