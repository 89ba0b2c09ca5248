//! What the platform offers: methods, countries, banks, and the merchant's balances.

use serde_json::{Value, json};

use super::newest;
use super::wire::{Refusal, to_units};
use crate::behaviour::Behaviour;
use crate::fields::Fields;
use crate::stand_in::Account;

const COUNTRY: &str = "PH";
const BANK_METHOD: &str = "bank";

/// Method, name, country and currency. A chain has no country. The CNY rows let one request go to
/// either this provider or the exchange.
const METHODS: &[(&str, &str, Option<&str>, &str)] = &[
    ("gcash", "GCash", Some(COUNTRY), "PHP"),
    ("maya", "Maya", Some(COUNTRY), "PHP"),
    (BANK_METHOD, "Bank transfer", Some(COUNTRY), "PHP"),
    ("alipay", "Alipay", Some(COUNTRY), "CNY"),
    (BANK_METHOD, "Bank transfer", Some(COUNTRY), "CNY"),
    ("trc20", "USDT on Tron", None, "USDT"),
    ("erc20", "USDT on Ethereum", None, "USDT"),
];

const BANKS: &[(&str, &str)] = &[
    ("BDO", "BDO Unibank"),
    ("BPI", "Bank of the Philippine Islands"),
    ("GCASH", "GCash"),
    ("MAYA", "Maya"),
];

pub(super) fn check_route(
    method: &str,
    country: Option<&str>,
    currency: &str,
) -> Result<(), Refusal> {
    if METHODS
        .iter()
        .any(|row| row.0 == method && row.3 == currency && (row.2.is_none() || row.2 == country))
    {
        return Ok(());
    }
    let offered: Vec<_> = METHODS
        .iter()
        .map(|(method, _, country, currency)| {
            format!("{method} {currency} {}", country.unwrap_or("anywhere"))
        })
        .collect();
    let message = format!(
        "No channel for this method, currency and country. The sandbox has: {}",
        offered.join(", ")
    );
    Err(Refusal::new(300_404, &message))
}

/// Whether a payout's channel has a list of banks, and so needs a code. On the newest server the
/// one for CNY has none, so that both cases can be tried.
pub(super) fn has_banks(method: &str, currency: &str, newest: bool) -> bool {
    method == BANK_METHOD && !(newest && currency == "CNY")
}

pub(super) fn is_bank(code: &str) -> bool {
    BANKS.iter().any(|bank| bank.0 == code)
}

pub(super) fn methods(body: Fields<'_>, behaviour: Behaviour) -> Result<Value, Refusal> {
    let (country, currency) = (body.optional_text("country")?, body.optional_text("currency")?);
    let methods: Vec<_> = METHODS
        .iter()
        .filter(|row| country.is_none() || row.2 == country)
        .filter(|row| currency.is_none_or(|wanted| row.3 == wanted))
        .map(|(method, name, country, currency)| {
            let mut row =
                json!({ "pay_method": method, "name": name, "country": country, "currency": currency });
            if behaviour == Behaviour::Newest {
                let [least, most] = newest::range(currency).map(to_units);
                let limits = json!({ "min_amount": least, "max_amount": most });
                row["biz_types"] = json!(["pay", "payout"]);
                row["amount_limits"] = json!({ "pay": limits, "payout": limits });
            }
            if behaviour != Behaviour::Older {
                row["name_i18n"] = json!({ "en-US": name, "zh-CN": name });
                row["logo_svg"] = Value::Null;
            }
            row
        })
        .collect();
    Ok(json!({ "methods": methods }))
}

pub(super) fn countries() -> Value {
    json!({ "countries": [{
        "country": COUNTRY,
        "name": "Philippines",
        "name_i18n": { "en-US": "Philippines", "zh-CN": "菲律宾" },
        "currencies": ["PHP", "CNY"],
    }] })
}

pub(super) fn banks(body: Fields<'_>, newest: bool) -> Result<Value, Refusal> {
    let method = body.text("pay_method")?;
    let country = body.optional_text("country")?.unwrap_or(COUNTRY);
    let currency = body.optional_text("currency")?.unwrap_or("PHP");
    let is_vague = newest && body.get("country").or(body.get("currency")).is_none();
    let offered = !is_vague
        && has_banks(method, currency, newest)
        && check_route(method, Some(country), currency).is_ok();
    let banks = if offered { BANKS } else { &[] };
    let banks: Vec<_> =
        banks.iter().map(|(code, name)| json!({ "code": code, "name": name })).collect();
    Ok(json!({ "banks": banks }))
}

pub(super) fn balances(account: &Account<'_>, body: Fields<'_>) -> Result<Value, Refusal> {
    let wanted = body.optional_text("currency")?;
    let balances: Vec<_> = account
        .balances()
        .filter(|(currency, _)| wanted.is_none_or(|wanted| wanted == *currency))
        .map(|(currency, balance)| {
            let (available, frozen) = (to_units(balance.available), to_units(balance.frozen));
            json!({ "currency": currency, "available": available, "frozen": frozen })
        })
        .collect();
    Ok(json!({ "balances": balances }))
}
