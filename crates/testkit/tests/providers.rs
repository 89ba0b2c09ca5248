//! Each flaw is caught by the case meant for it.

use payloom_core::{PaymentProvider, Result};
use payloom_testkit::{Fixture, Profile, check_provider};

use crate::{assert_caught, cards::Flaw, cards_fixture::Gateway};

#[track_caller]
fn catches(flaw: Flaw, case: &str, seen: &str) {
    assert_caught(&check_provider(Gateway(flaw)), case, seen);
}

#[test]
fn the_unbroken_provider_passes() {
    let report = check_provider(Gateway(Flaw::None));
    report.assert_passed();
    let skipped: Vec<_> = report.skipped().collect();
    assert_eq!(skipped, ["refund_callback_is_not_a_payment", "hint_is_confirmed_by_a_query"]);
    // This fixture has none of the optional methods, and is told so.
    assert_eq!(report.unchecked().count(), 5);
    let line = "not run  silent_gateway_times_out: the fixture needs `build_with_timeout`";
    assert!(report.to_string().contains(line), "{report}");
}

#[test]
#[should_panic = "FAILED   stale_callback_is_refused"]
fn a_failed_case_fails_the_test() {
    check_provider(Gateway(Flaw::IgnoresAge)).assert_passed();
}

struct Bare(Profile);

impl Fixture for Bare {
    fn build(&self, base_url: &str) -> Result<Box<dyn PaymentProvider>> {
        Gateway(Flaw::None).build(base_url)
    }

    fn profile(&self) -> Profile {
        self.0.clone()
    }
}

#[test]
fn a_fixture_is_told_what_it_lacks() {
    let report = check_provider(Bare(Gateway(Flaw::None).profile()));
    assert_caught(&report, "amounts_are_sent_exactly", "needs the method `recognise`");
    assert_caught(&report, "altered_callback_is_refused", "needs the method `callback`");
    assert_caught(&report, "genuine_callback_is_read_truly", "needs the method `callback`");

    let report = check_provider(Bare(Profile::new("100.50 EUR", "card")));
    assert_caught(&report, "fixture_is_usable", "the profile's statuses");
}

#[test]
fn catches_claiming_payouts() {
    catches(Flaw::ClaimsPayouts, "capabilities_tell_the_truth", "`Payouts` is declared");
}

#[test]
fn catches_rounding() {
    catches(Flaw::Rounds, "amounts_are_sent_exactly", "of 1.005 EUR: the gateway got");
}

#[test]
fn catches_a_float() {
    catches(Flaw::SendsThroughFloat, "amounts_are_sent_exactly", "of 8.19 EUR");
}

#[test]
fn catches_hiding_an_underpayment() {
    catches(Flaw::IgnoresUnderpayment, "amounts_are_read_exactly", "the order does not");
}

#[test]
fn catches_an_unescaped_id() {
    catches(Flaw::LeavesIdUnescaped, "order_ids_stay_text", "was not found");
}

#[test]
fn catches_a_new_status_taken_as_paid() {
    catches(Flaw::TakesNewStatusAsPaid, "unknown_status_is_unknown", "read as succeeded");
}

#[test]
fn catches_authorised_taken_as_paid() {
    catches(Flaw::TakesAuthorisedAsPaid, "statuses_keep_their_meaning", "must be processing");
}

#[test]
fn catches_refusing_new_fields() {
    catches(Flaw::RefusesNewFields, "unknown_fields_are_ignored", "unknown field");
}

#[test]
fn catches_an_unchecked_reply() {
    catches(Flaw::SkipsReplyCheck, "reply_for_another_order_is_an_error", "it gave Ok");
}

#[test]
fn catches_resending_blindly() {
    catches(Flaw::ResendsBlindly, "lost_reply_does_not_move_money_twice", "made 2 orders");
}

#[test]
fn catches_a_fresh_idempotency_key() {
    catches(Flaw::MakesFreshKeys, "repeated_create_makes_one_order", "made 2 orders");
}

#[test]
fn catches_believing_the_last_refusal() {
    catches(Flaw::BelievesLastRefusal, "refusal_after_lost_reply_stays_unknown", "is NotApplied");
}

#[test]
fn catches_calling_garbage_a_failure() {
    catches(Flaw::CallsGarbageFailure, "unreadable_reply_is_unknown", "is NotApplied");
}

#[test]
fn catches_believing_a_proxys_404() {
    catches(
        Flaw::TakesAny404AsMissing,
        "unreadable_reply_is_unknown",
        "status 404: it gave Ok(None)",
    );
}

#[test]
fn catches_following_redirects() {
    catches(Flaw::FollowsRedirects, "redirect_is_not_followed", "followed the redirect");
}

#[test]
fn catches_reading_without_limit() {
    catches(Flaw::ReadsWithoutLimit, "oversized_reply_is_refused", "it gave Ok");
}

#[test]
fn catches_trusting_an_unsigned_callback() {
    catches(Flaw::TrustsUnsigned, "unsigned_callback_is_refused", "with no signature");
}

#[test]
fn catches_never_comparing_the_signature() {
    catches(Flaw::NeverCompares, "altered_callback_is_refused", "altered, it gave Verified");
}

#[test]
fn catches_comparing_part_of_the_signature() {
    catches(Flaw::ComparesPrefix, "wrong_signature_is_refused", "half of its signature");
}

#[test]
fn catches_accepting_an_old_callback() {
    catches(Flaw::IgnoresAge, "stale_callback_is_refused", "600 s ago");
}

#[test]
fn catches_believing_a_hint() {
    catches(Flaw::BelievesHints, "hint_is_confirmed_by_a_query", "it gave Ok");
}

#[test]
fn catches_a_panic() {
    catches(
        Flaw::PanicsOnCallback,
        "malformed_callback_is_refused",
        "a panic: the callback is not JSON",
    );
}

#[test]
fn catches_a_wrong_acknowledgement() {
    catches(
        Flaw::AcknowledgesWrongly,
        "acknowledgement_is_what_the_gateway_expects",
        "must be 200",
    );
}

#[test]
fn catches_a_token_in_debug() {
    catches(Flaw::ShowsToken, "nothing_private_is_shown", "`Debug` shows a secret");
}

#[test]
fn catches_an_email_address_in_a_trace() {
    catches(Flaw::TracesCustomer, "nothing_private_is_shown", "a trace shows the customer's email");
}

#[test]
fn catches_an_echo_in_an_error() {
    catches(Flaw::QuotesRefusal, "nothing_private_is_shown", "an error shows a secret");
}

#[test]
fn catches_a_currency_without_cents() {
    catches(Flaw::TakesYenForCents, "amounts_are_sent_exactly", "of 200000 JPY");
}

#[test]
fn catches_calling_an_order_missing_for_want_of_its_reference() {
    catches(Flaw::NeedsItsOwnId, "order_without_its_reference_is_not_missing", "Ok(None)");
}

#[test]
fn catches_checking_only_the_first_signature() {
    catches(Flaw::ChecksFirstSignature, "genuine_callback_is_read_truly", "no signature fits");
}

#[test]
fn catches_refusing_an_event_of_another_type() {
    catches(Flaw::RefusesOtherEvents, "other_callback_is_acknowledged", "is not a charge");
}
