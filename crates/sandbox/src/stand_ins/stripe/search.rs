//! The search of PaymentIntents, and the part of its query language that is played.

use serde_json::json;

use super::objects::Kind;
use super::params::{Params, required};
use super::reads::{expansions, limit, newest_first, page, position};
use super::refusal::{Answer, Refusal};
use crate::stand_in::Account;

/// Sees only the intents that are at least `lag` seconds old.
pub(super) fn intents(account: &Account<'_>, lag: u32, mut params: Params) -> Answer {
    let (expand, limit) = (expansions(&mut params, Kind::Intent, "data.")?, limit(&mut params)?);
    let query = required("query", params.text("query", 5000)?)?;
    let cursor = params.text("page", 5000)?;
    params.finish()?;
    let clauses = clauses(&query).ok_or_else(|| {
        let why = "must be field:'value', joined by AND, on metadata['key'], status or currency";
        Refusal::invalid("query", why)
    })?;
    let all = newest_first(account.orders(), Kind::Intent);
    let start = cursor.map_or(Ok(0), |id| position(&all, "page", &id).map(|at| at + 1))?;
    let newest = account.now().as_second() - i64::from(lag);
    let fitting = all[start..].iter().filter(|(at, _, payment)| {
        let intent = payment.intent();
        let holds = |(key, field, value): &Clause| {
            let found = key.as_ref().map_or(&intent[field], |key| &intent[field][key]);
            found.as_str().is_some_and(|found| found.to_lowercase() == value.to_lowercase())
        };
        at.as_second() <= newest && clauses.iter().all(holds)
    });
    let (data, has_more) = page(fitting, limit, &expand);
    Ok(json!({
        "object": "search_result",
        "next_page": data.last().filter(|_| has_more).map(|last| &last["id"]),
        "data": data,
        "has_more": has_more,
        "url": "/v1/payment_intents/search",
    }))
}

/// The key in the metadata if it is about that, the field, and the value.
type Clause = (Option<String>, &'static str, String);

fn clauses(query: &str) -> Option<Vec<Clause>> {
    let (mut rest, mut clauses) = (query.trim(), Vec::new());
    loop {
        let field = ["metadata", "status", "currency"].into_iter().find(|f| rest.starts_with(f))?;
        rest = &rest[field.len()..];
        let mut key = None;
        if field == "metadata" {
            let (text, after) = quoted(rest.strip_prefix('[')?)?;
            (key, rest) = (Some(text), after.strip_prefix(']')?);
        }
        let (value, after) = quoted(rest.strip_prefix(':')?)?;
        clauses.push((key, field, value));
        if after.is_empty() {
            return Some(clauses);
        }
        rest = after.strip_prefix(" AND ")?;
    }
}

/// The string that `text` begins with, in either quotes, and what follows it.
fn quoted(text: &str) -> Option<(String, &str)> {
    let (mut letters, mut string) = (text.chars(), String::new());
    let quote = letters.next().filter(|first| matches!(first, '\'' | '"'))?;
    loop {
        match letters.next()? {
            '\\' => string.push(letters.next()?),
            letter if letter == quote => return Some((string, letters.as_str())),
            letter => string.push(letter),
        }
    }
}
