//! The calls that change nothing: one object, a list and the balance.

use std::ops::RangeInclusive;

use serde_json::{Value, json};

use super::money;
use super::objects::Kind;
use super::params::Params;
use super::payment::{self, Payment};
use super::refusal::{Answer, Refusal};
use crate::stand_in::{Account, Order, Timestamp};

/// An object that a list may show.
type Entry<'a> = (Timestamp, String, Payment<'a>);

/// The paths of `expand`, less the `head` that each must begin with.
pub(super) fn expansions(params: &mut Params, kind: Kind, head: &str) -> Answer<Vec<String>> {
    let check = |path: &String| {
        let why = || Refusal::invalid("expand", &format!("must begin with {head} in a list"));
        let path = path.strip_prefix(head).ok_or_else(why)?;
        kind.check(path).map(|()| path.to_owned())
    };
    params.list("expand").iter().map(check).collect()
}

/// The order that has this object.
pub(super) fn owner(account: &Account<'_>, kind: Kind, param: &str, id: &str) -> Answer<Order> {
    let has = |order: &Order| Payment(order).ids(kind).iter().any(|(_, own)| own == id);
    let order = match kind {
        Kind::Session => account.order_by_ref(id).filter(has),
        Kind::Intent => payment::by_intent(account, id),
        _ => account.orders().rfind(|order| has(order)).cloned(),
    };
    order.ok_or_else(|| Refusal::missing(param, id))
}

pub(super) fn one(account: &Account<'_>, kind: Kind, id: &str, mut params: Params) -> Answer {
    let expand = expansions(&mut params, kind, "")?;
    params.finish()?;
    Ok(Payment(&owner(account, kind, "id", id)?).object(id, &expand))
}

pub(super) fn list(account: &Account<'_>, kind: Kind, url: &str, mut params: Params) -> Answer {
    let expand = expansions(&mut params, kind, "data.")?;
    let (limit, created) = (limit(&mut params)?, created(&mut params)?);
    let (after, before) = (params.text("starting_after", 255)?, params.text("ending_before", 255)?);
    let (parents, fields): (&[_], &[_]) = match kind {
        Kind::Session => (&[("payment_intent", Kind::Intent)], &["status"]),
        Kind::Refund | Kind::Dispute => {
            (&[("payment_intent", Kind::Intent), ("charge", Kind::Charge)], &[])
        }
        Kind::Line => (&[], &["type", "currency", "source"]),
        Kind::Intent | Kind::Charge => (&[], &[]),
    };
    let (mut parent, mut wanted) = (None, Vec::new());
    for &(name, kind) in parents {
        if let Some(id) = params.text(name, 255)? {
            parent = Some(owner(account, kind, name, &id)?);
        }
    }
    for &field in fields {
        wanted.extend(params.text(field, 255)?.map(|value| (field, value)));
    }
    params.finish()?;

    let mut all = match &parent {
        Some(order) => newest_first([order].into_iter(), kind),
        None => newest_first(account.orders(), kind),
    };
    let start = match (&after, &before) {
        (None, None) => 0,
        (Some(id), None) => position(&all, "starting_after", id)? + 1,
        (None, Some(id)) => {
            all.reverse();
            position(&all, "ending_before", id)? + 1
        }
        _ => return Err(Refusal::invalid("ending_before", "cannot go with starting_after")),
    };
    let inside = all[start..].iter().filter(|(at, ..)| created.contains(&at.as_second()));
    let fitting = inside.filter(|(_, id, payment)| {
        wanted.iter().all(|(field, value)| payment.object(id, &[])[field] == *value)
    });
    let (mut data, has_more) = page(fitting, limit, &expand);
    if before.is_some() {
        data.reverse();
    }
    Ok(json!({ "object": "list", "data": data, "has_more": has_more, "url": url }))
}

pub(super) fn balance(account: &Account<'_>, params: Params) -> Answer {
    params.finish()?;
    let held = account.balances().map(|(code, has)| (code, money::to_units(has.available, code)));
    let held: Vec<_> = held.collect();
    let entry = |code: &str, amount| json!({ "amount": amount, "currency": code.to_lowercase() });
    Ok(json!({
        "object": "balance",
        "available": held.iter().map(|&(code, amount)| entry(code, amount)).collect::<Vec<_>>(),
        "livemode": false,
        "pending": held.iter().map(|&(code, _)| entry(code, 0)).collect::<Vec<_>>(),
    }))
}

pub(super) fn limit(params: &mut Params) -> Answer<usize> {
    match params.integer("limit")?.unwrap_or(10) {
        limit @ 1..=100 => Ok(limit as usize),
        _ => Err(Refusal::parameter("limit", "parameter_invalid_integer", "must be 1 to 100")),
    }
}

fn created(params: &mut Params) -> Answer<RangeInclusive<i64>> {
    let exactly = params.integer("created")?;
    let mut bound = |name, by| -> Answer<_> {
        Ok(params.integer(&format!("created[{name}]"))?.map(|time| time.saturating_add(by)))
    };
    let from = [exactly, bound("gte", 0)?, bound("gt", 1)?].into_iter().flatten().max();
    let to = [exactly, bound("lte", 0)?, bound("lt", -1)?].into_iter().flatten().min();
    Ok(from.unwrap_or(i64::MIN)..=to.unwrap_or(i64::MAX))
}

pub(super) fn newest_first<'a>(
    orders: impl Iterator<Item = &'a Order>,
    kind: Kind,
) -> Vec<Entry<'a>> {
    let entries =
        |payment: Payment<'a>| payment.ids(kind).into_iter().map(move |(at, id)| (at, id, payment));
    let mut all: Vec<_> = orders.map(Payment).flat_map(entries).collect();
    all.sort_by(|a, b| (b.0, &b.1).cmp(&(a.0, &a.1)));
    all
}

pub(super) fn position(all: &[Entry<'_>], param: &str, id: &str) -> Answer<usize> {
    all.iter().position(|(_, own, _)| own == id).ok_or_else(|| Refusal::missing(param, id))
}

/// The first `limit` objects, and whether there are more.
pub(super) fn page<'a>(
    mut entries: impl Iterator<Item = &'a Entry<'a>>,
    limit: usize,
    expand: &[String],
) -> (Vec<Value>, bool) {
    let data = entries.by_ref().take(limit).map(|(_, id, payment)| payment.object(id, expand));
    (data.collect(), entries.next().is_some())
}
