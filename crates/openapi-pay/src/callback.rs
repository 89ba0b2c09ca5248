//! Bytes in, verified event or payout check out.

use payloom_core::{
    Acknowledgement, Callback, CallbackRequest, Currency, Direction, Error, ErrorKind, Event,
    Money, Notice, Order, PayoutCheck, Refund, Result, sign::Fields,
};

use crate::{
    sign::{Credentials, SIGN, setting, signed_text},
    wire::{FIELDS, direction, status::unified, units},
};

const ORIGINAL_SIGN: &str = "original_sign";
const FREE_TEXT: &[&str] = &["content", "failed_reason"];

/// The optional fields that are signed between each free text and the next required field.
const OPTIONAL_AFTER: [(&str, &[&str]); 2] = [
    (
        "content",
        &[
            "event_id",
            "merchant_no",
            "notify_timestamp",
            "order_no",
            "order_type",
            "reply_id",
            "status",
        ],
    ),
    ("failed_reason", &["fee_amount", "finished_at"]),
];

/// Callbacks have no field that says what they are, so their ids have to tell.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Subject {
    Payment,
    Payout,
    Refund,
    Ticket,
    Unknown,
}

impl Subject {
    pub(crate) fn of(fields: &Fields<'_>) -> Self {
        let has = |key| fields.optional_text(key).is_some();
        // A refund has every field that a successful payment needs, so it is ruled out first.
        if has("refund_no") || has("out_refund_no") {
            Self::Refund
        } else if has("ticket_no") {
            Self::Ticket
        } else if has("payout_no") || has("out_payout_no") {
            Self::Payout
        } else if has("order_no") || has("out_order_no") {
            Self::Payment
        } else {
            Self::Unknown
        }
    }

    pub(crate) fn side(self) -> Direction {
        if self == Self::Payout { Direction::Payout } else { Direction::Payment }
    }
}

pub(crate) fn read(credentials: &Credentials, request: &CallbackRequest<'_>) -> Result<Callback> {
    let says_check = || {
        let agent = request.header("user-agent");
        agent.is_ok_and(|agent| agent.is_some_and(|it| it.starts_with("openapi-payout-precheck")))
    };
    match Fields::parse(request.body()?) {
        Ok(fields)
            if fields.get(SIGN).is_none()
                && (fields.get(ORIGINAL_SIGN).is_some() || says_check()) =>
        {
            Ok(payout_check(Some(&fields)))
        }
        Err(_) if says_check() => Ok(payout_check(None)),
        fields => event(credentials, fields?).map(Callback::Verified),
    }
}

/// A malformed check is answered too, with a rejection.
fn payout_check(fields: Option<&Fields<'_>>) -> Callback {
    let check = PayoutCheck::new(Acknowledgement::text("approve"), Acknowledgement::text("reject"));
    let claims = ["out_payout_no", "account_no", ORIGINAL_SIGN, "payout_no"];
    Callback::PayoutCheck(match claims.map(|key| fields?.optional(key)) {
        [Some(id), Some(account), Some(signature), Some(_)] => check.about(id, account, signature),
        _ => check,
    })
}

fn event(credentials: &Credentials, mut fields: Fields<'_>) -> Result<Event> {
    let unverified = |message: &str| Error::new(ErrorKind::UnverifiedCallback, message);
    let signature = fields.remove(SIGN).ok_or_else(|| unverified("the callback has no `sign`"))?;
    if fields.remove("api_key").is_some() {
        return Err(unverified("a body with `api_key` is a request, not a callback"));
    }
    let subject = Subject::of(&fields);
    let signer = credentials.signer(subject.side()).map_err(|_| {
        unverified(&format!("the callback needs `{}`, which is not set", setting(subject.side())))
    })?;
    signer.verify(&signed_text(&fields), &signature)?;
    fields.refuse_swallowed(FIELDS, FREE_TEXT)?;
    refuse_swallowed_by_text(&fields)?;
    match fields.optional_text("merchant_no") {
        Some(merchant_no) if merchant_no == credentials.merchant_no => {}
        None if subject == Subject::Ticket => {}
        _ => return Err(unverified("the callback's `merchant_no` is not ours")),
    }
    Ok(match subject {
        Subject::Payment => Event::Payment(order(&fields, Direction::Payment)?),
        Subject::Payout => Event::Payout(order(&fields, Direction::Payout)?),
        Subject::Refund => Event::Refund(refund(&fields)?),
        Subject::Ticket => Event::Other(ticket(&fields)),
        Subject::Unknown => Event::Other(Notice::new("unknown")),
    })
}

/// Free text may hold anything, except a field that it is signed beside and that the body lacks.
fn refuse_swallowed_by_text(fields: &Fields<'_>) -> Result<()> {
    for (key, neighbours) in OPTIONAL_AFTER {
        let Some(text) = fields.get(key) else { continue };
        let pairs = text.split('&').skip(1);
        let mut inner = pairs.filter_map(|pair| Some(pair.split_once('=')?.0));
        if let Some(key) = inner.find(|key| neighbours.contains(key) && fields.get(key).is_none()) {
            return Err(Error::invalid_callback(key, "is hidden inside another field"));
        }
    }
    Ok(())
}

fn order(fields: &Fields<'_>, direction: Direction) -> Result<Order> {
    let (ours, theirs, finished_at) = match direction {
        Direction::Payment => ("out_order_no", "order_no", "paid_at"),
        Direction::Payout => ("out_payout_no", "payout_no", "finished_at"),
    };
    let (status, amount) = (fields.word("status")?, amount(fields)?);
    let money = |key| money(fields, key, amount.currency());
    let mut order = Order::new(direction, fields.required(ours)?, unified(status), status);
    order.provider_ref = Some(fields.word(theirs)?.to_owned());
    order.amount = Some(amount);
    order.fee = money("fee_amount")?;
    order.finished_at = fields.optional_time(finished_at);
    match direction {
        Direction::Payment => {
            (order.paid_amount, order.net_amount) = (money("actual_amount")?, money("net_amount")?);
        }
        Direction::Payout => order.failure_reason = text(fields, "failed_reason"),
    }
    Ok(order)
}

fn refund(fields: &Fields<'_>) -> Result<Refund> {
    let status = fields.word("status")?;
    // An id that had swallowed a field that we do not know would pass for a second refund.
    let mut refund =
        Refund::new(fields.word("refund_no")?, amount(fields)?, unified(status), status);
    refund.refund_id = text(fields, "out_refund_no");
    refund.order_id = text(fields, "out_order_no");
    refund.provider_ref = text(fields, "order_no");
    refund.finished_at = fields.optional_time("finished_at");
    refund.failure_reason = text(fields, "failed_reason");
    Ok(refund)
}

fn ticket(fields: &Fields<'_>) -> Notice {
    let mut notice = Notice::new("ticket");
    notice.notice_ref = text(fields, "ticket_no");
    notice.provider_ref = text(fields, "order_no");
    notice.direction = fields.get("order_type").and_then(direction);
    notice.raw_status = text(fields, "status");
    notice.text = text(fields, "content");
    notice.reply_id = text(fields, "reply_id");
    notice
}

fn amount(fields: &Fields<'_>) -> Result<Money> {
    let amount = money(fields, "amount", fields.currency("currency")?)?;
    amount.ok_or_else(|| Error::invalid_callback("amount", "is missing"))
}

#[inline]
fn money(fields: &Fields<'_>, key: &str, currency: Currency) -> Result<Option<Money>> {
    let Some(text) = fields.optional_text(key) else { return Ok(None) };
    let fault = || Error::invalid_callback(key, "is not a whole number of ten-thousandths");
    Ok(Some(Money::new(units::parse(text).ok_or_else(fault)?, currency)))
}

fn text(fields: &Fields<'_>, key: &str) -> Option<String> {
    fields.optional_text(key).map(str::to_owned)
}
