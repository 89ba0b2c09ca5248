//! The ways to decide a review, each with what it does.

use payloom::{
    Direction, Status,
    ledger::{Review, ReviewKind},
};

use crate::{
    output::{Step, text::option},
    setup::Setup,
};

/// When to choose an action and what it does, and the reason that is kept unless it is changed.
type Choice = (&'static str, &'static str);

const LOOK_UP: &str = "Look it up at the provider first.";

pub(crate) fn for_review(setup: &Setup, review: &Review) -> Vec<Step> {
    let (situation, choices) = describe(review);
    let order = option("--order", &review.order_id);
    let mut steps: Vec<Step> = (choices.into_iter())
        .map(|(action, (label, reason))| {
            let words = match action {
                "accept" | "reject" => format!("review {action} {}", review.id),
                mark => format!("orders {mark} {order}"),
            };
            setup.step(label, &format!("{words} {}", option("--reason", reason)))
        })
        .collect();
    if let Some(first) = steps.first_mut() {
        first.preface = Some(format!("Review {}, of {}: {situation}", review.id, review.order_id));
    }
    steps
}

fn describe(review: &Review) -> (String, Vec<(&'static str, Choice)>) {
    let either = |accept: Choice, reject: Choice| vec![("accept", accept), ("reject", reject)];
    let noted = vec![("accept", ("To close the review, which changes nothing else:", "noted"))];
    let reported = &review.reported;
    let set_aside = ("If it is not, set it aside:", "the provider's records do not show it");
    match review.kind {
        ReviewKind::Underpaid
        | ReviewKind::Overpaid
        | ReviewKind::WrongAmount
        | ReviewKind::WrongCurrency
        | ReviewKind::AmountChanged
            if reported.status == Status::Succeeded =>
        {
            let paid = reported.paid_amount.or(reported.amount);
            let paid = paid.map_or("another sum".to_owned(), |paid| paid.to_string());
            let refuse = match (review.kind, review.direction) {
                (ReviewKind::AmountChanged, _) => "To keep the sum that is credited:",
                (_, Direction::Payment) => "To refuse it, which fails the payment if it is open:",
                (_, Direction::Payout) => "To leave it uncredited:",
            };
            (
                format!("{paid} was paid, and {} was ordered.", review.amount),
                either(
                    ("To credit the order with what was paid:", "the sum paid is accepted"),
                    (refuse, "the sum paid is not the sum ordered"),
                ),
            )
        }
        ReviewKind::AlreadyExisted => (
            format!("the provider had this id before the ledger sent it. {LOOK_UP}"),
            either(
                ("If its payee or payer shows that it is this very order:", "it is this order"),
                ("If it is another, fail this one, which then needs a new id:", "it is another"),
            ),
        ),
        ReviewKind::DuplicateRefund => (
            "two refunds have the same amount and different ids.".to_owned(),
            either(
                ("If they are two refunds, count both:", "they are two refunds"),
                ("If they are one and the same, count it once:", "they are one refund"),
            ),
        ),
        ReviewKind::PaidAfterFailure => (
            format!("it had failed, and is now reported paid. {LOOK_UP}"),
            either(
                (
                    "If it is paid, credit it, and check that you did not send it again:",
                    "the provider's records show it paid",
                ),
                set_aside,
            ),
        ),
        ReviewKind::Unanswered | ReviewKind::UnknownStatus if reported.refund_id.is_none() => (
            format!("the provider gives no answer that payloom can use. {LOOK_UP}"),
            vec![
                (
                    "mark-succeeded",
                    ("If it is open, and was paid:", "the provider's records show it paid"),
                ),
                (
                    "mark-failed",
                    ("If it is open, and never will be:", "the provider says it will not be paid"),
                ),
                ("reject", ("If its status is right as it is:", "its status is right")),
            ],
        ),
        ReviewKind::Unanswered => (
            format!("the provider gives no answer about a refund. {LOOK_UP}"),
            either(
                ("If the refund was made, count it:", "the provider's records show the refund"),
                ("If it never will be, free its amount:", "the provider has no such refund"),
            ),
        ),
        ReviewKind::RefundedAfterFailure => (
            "a refund that had been given up was made after all, and is counted. Check that the \
             payer was not refunded another way too."
                .to_owned(),
            noted,
        ),
        ReviewKind::SaleShort => {
            ("a sink's total cannot be raised. Settle the rest with the network.".to_owned(), noted)
        }
        ReviewKind::NotInStatement => (
            format!("it is credited, and the provider's statement lacks it. {LOOK_UP}"),
            either(
                ("If the money never moved, reverse the order:", "the provider has no such order"),
                ("If it did, as on another day, keep it:", "the provider's records show it paid"),
            ),
        ),
        ReviewKind::PaidTwice => {
            ("it was paid twice, and the second payment is not credited.".to_owned(), noted)
        }
        _ => (
            format!("what was reported does not fit the order. {LOOK_UP}"),
            either(
                (
                    "If it is true, and about this order, apply it:",
                    "the provider's records confirm it",
                ),
                set_aside,
            ),
        ),
    }
}
