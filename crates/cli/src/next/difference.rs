//! What can be done about a difference between a statement and the ledger.

use payloom::ledger::{DifferenceKind, Resolution};

use crate::{
    output::{
        Step,
        text::{money_options, option},
    },
    setup::Setup,
    view::DifferenceView,
};

/// `apply` is the command that would apply its statement, if that has only been compared.
pub(crate) fn for_difference(
    setup: &Setup,
    found: &DifferenceView,
    apply: Option<&str>,
) -> Vec<Step> {
    let about_order = |label: &str, words| {
        Vec::from_iter(found.order_id.as_ref().map(|id| setup.order_step(label, words, id)))
    };
    match (found.resolution, apply) {
        (resolution, _) if !resolution.is_left() => Vec::new(),
        _ if found.difference == DifferenceKind::NotInLedger => {
            register(setup, found).into_iter().chain([dismiss(setup, found, apply)]).collect()
        }
        (Resolution::InReview, _) => about_order("See the choices:", "review"),
        (Resolution::Checking, _) => about_order("`listen` goes on asking. To ask now:", "status"),
        (_, Some(apply)) => vec![Step::new(effect(found), apply.to_owned())],
        (_, None) => about_order("Compare its history with the provider's records:", "orders"),
    }
}

fn effect(found: &DifferenceView) -> &'static str {
    let is_final = matches!(
        found.ledger_status,
        Some("succeeded" | "failed" | "cancelled" | "reversed" | "refused")
    );
    match found.difference {
        DifferenceKind::StatusDiffers if !is_final => "To settle the order:",
        DifferenceKind::RefundMissing => "To count the refund:",
        DifferenceKind::AmountDiffers => "To open a review of it:",
        _ => "To have the provider asked, or else open a review:",
    }
}

fn register(setup: &Setup, found: &DifferenceView) -> Option<Step> {
    let line = found.listed.as_ref().filter(|line| line.amount.currency() != "XXX")?;
    let payout = match line.kind {
        "payment" | "order" => "",
        "payout" => " --payout",
        _ => return None,
    };
    let (order, money) = (option("--order", found.order_id.as_ref()?), money_options(line.amount));
    Some(setup.step(
        "If your own records have it, register it and apply the statement again:",
        &format!("expect {} {order} {money}{payout}", found.provider),
    ))
}

fn dismiss(setup: &Setup, found: &DifferenceView, apply: Option<&str>) -> Step {
    match (found.id, apply) {
        (Some(id), _) => setup.step(
            "If it does not belong in this ledger, set it aside:",
            &format!("differences dismiss {id} --reason 'it is not an order of this shop'"),
        ),
        (None, Some(apply)) => Step::new("To put it on the list of what is left:", apply.into()),
        (None, None) => setup.step("If it does not belong here, dismiss it from:", "differences"),
    }
}
