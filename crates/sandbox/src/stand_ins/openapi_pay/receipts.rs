//! Proofs and receipts of paid payouts, behind links that expire.

use base64::Engine;
use serde_json::{Value, json};

use super::orders;
use super::wire::{BASE_PATH, Refusal, iso_time};
use crate::credentials::WALLETS_PAYOUT_SECRET;
use crate::fields::{Fields, Invalid};
use crate::model::records::{Direction, OrderState};
use crate::signing;
use crate::stand_in::{Account, Call, Order, Reply};

pub(super) const FILE: &str = "payout/receipt/file";
const LINK_SECONDS: i64 = 3600;

/// A PNG of one white pixel.
const IMAGE: &[u8] = &[
    137, 80, 78, 71, 13, 10, 26, 10, 0, 0, 0, 13, 73, 72, 68, 82, 0, 0, 0, 1, 0, 0, 0, 1, 8, 0, 0,
    0, 0, 58, 126, 155, 85, 0, 0, 0, 10, 73, 68, 65, 84, 120, 156, 99, 248, 15, 0, 1, 1, 1, 0, 177,
    56, 246, 20, 0, 0, 0, 0, 73, 69, 78, 68, 174, 66, 96, 130,
];

fn paid_payout(account: &Account<'_>, body: Fields<'_>, code: u32) -> Result<Order, Refusal> {
    let order = orders::find(account, body, Direction::Payout)?;
    if order.state != OrderState::Succeeded {
        return Err(Refusal::new(code, "The payout has not succeeded"));
    }
    Ok(order)
}

fn seal(claim: &str) -> String {
    signing::hmac_hex(WALLETS_PAYOUT_SECRET, &[claim.as_bytes()])
}

fn token(account: &Account<'_>, order: &Order) -> String {
    let claim = format!("{}.{}", account.now().as_second() + LINK_SECONDS, order.provider_ref);
    format!("{claim}.{}", seal(&claim))
}

pub(super) fn proof(
    account: &Account<'_>,
    body: Fields<'_>,
    newest: bool,
) -> Result<Value, Refusal> {
    let (order, now) = (paid_payout(account, body, 300_409)?, account.now());
    Ok(json!({
        "payout_no": order.provider_ref,
        "out_payout_no": order.order_id,
        "proof_url": format!("{}{BASE_PATH}/{FILE}?token={}", account.origin(), token(account, &order)),
        "expires_in": LINK_SECONDS,
        "queried_at": if newest { iso_time(now) } else { now.strftime("%Y-%m-%d %H:%M:%S").to_string() },
    }))
}

pub(super) fn receipt(
    account: &Account<'_>,
    body: Fields<'_>,
    newest: bool,
) -> Result<Value, Refusal> {
    let lang = body.optional_text("lang")?.unwrap_or("en");
    if !["en", "zh-CN", "zh-TW"].contains(&lang) {
        return Err(Invalid::field("lang", "must be en, zh-CN or zh-TW").into());
    }
    let inline = match body.optional_integer("inline")? {
        None | Some(0) => false,
        Some(1) => true,
        Some(_) => return Err(Invalid::field("inline", "must be 0 or 1").into()),
    };
    let order = paid_payout(account, body, 300_410)?;
    let mut data =
        json!({ "payout_no": order.provider_ref, "out_payout_no": order.order_id, "lang": lang });
    if inline {
        data["mime"] = "image/png".into();
        data["image_base64"] = base64::engine::general_purpose::STANDARD.encode(IMAGE).into();
    } else {
        let token = token(account, &order);
        data["receipt_url"] = format!("{BASE_PATH}/{FILE}?token={token}").into();
        if newest {
            data["receipt_path"] = format!("{FILE}?token={token}").into();
            data["receipt_token"] = token.into();
        }
        data["expires_in"] = LINK_SECONDS.into();
    }
    Ok(data)
}

pub(super) fn download(account: &Account<'_>, call: &Call) -> Result<Reply, Refusal> {
    let query = call.query();
    let expiry = query
        .get("token")
        .and_then(|token| token.rsplit_once('.'))
        .filter(|(claim, given)| *given == seal(claim))
        .and_then(|(claim, _)| claim.split('.').next()?.parse::<i64>().ok());
    if expiry.is_none_or(|expiry| expiry < account.now().as_second()) {
        return Err(Refusal::http(403, "The link is not valid, or has expired"));
    }
    Ok(Reply::new(200, "image/png", IMAGE))
}
