use std::{
    pin::pin,
    sync::Arc,
    task::{Context, Poll, Waker},
};

use payloom_core::*;

use crate::money;

fn order(amount: &str) -> Order {
    let mut order = Order::new(Direction::Payment, "A-1", Status::Succeeded, "success");
    order.provider_ref = Some("P-1".into());
    order.amount = Some(money(amount));
    order
}

#[test]
fn a_wrong_request_is_refused_with_the_field_named() {
    let payment = |id: &str, amount, method| PaymentRequest::new(id, money(amount), method).err();
    let payout = |payee| PayoutRequest::new("W-1", money("1 PHP"), "bank", payee).err();
    for (error, field) in [
        (payment("A-1", "0 PHP", "gcash"), "amount"),
        (payment("A-1", "-1 PHP", "gcash"), "amount"),
        (payment("", "1 PHP", "gcash"), "order_id"),
        (payment("A-1 ", "1 PHP", "gcash"), "order_id"),
        (payment("A\x001", "1 PHP", "gcash"), "order_id"),
        (payment(&"A".repeat(129), "1 PHP", "gcash"), "order_id"),
        (payment("A-1", "1 PHP", ""), "method"),
        (payout(Payee::new("")), "payee.account"),
        (payout(Payee::new("1").with_name("a\nb")), "payee.name"),
    ] {
        let error = error.expect(field);
        assert_eq!((error.field(), error.outcome()), (Some(field), Outcome::NotApplied));
    }
}

#[test]
fn debug_shows_no_personal_detail() {
    let customer = Customer::new()
        .with_name("Ana Cruz")
        .with_email("ana@shop.example")
        .with_phone("09170000000")
        .with_ip([192, 0, 2, 7].into());
    let payee = Payee::new("0012345").with_name("Li Wei");
    let request = PayoutRequest::new("W-1", money("1 PHP"), "bank", payee).unwrap();
    let shown = format!("{:?}", request.with_customer(customer).with_extra("passport", "X99"));
    assert!(shown.contains("W-1"));
    for private in ["Ana", "ana@", "0917", "192.", "0012345", "Li Wei", "X99"] {
        assert!(!shown.contains(private), "{private} in {shown}");
    }
}

#[test]
fn a_reply_about_anything_else_is_an_unknown_outcome() {
    let request = PaymentRequest::new("A-1", money("100 PHP"), "gcash").unwrap();
    request.check_reply(order("100.00 PHP")).unwrap();
    let (mut other_id, mut payout) = (order("100 PHP"), order("100 PHP"));
    other_id.order_id = "A-2".into();
    payout.direction = Direction::Payout;
    for wrong in [other_id, payout, order("100.0001 PHP"), order("100 USD")] {
        let error = request.check_reply(wrong).unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (ErrorKind::InvalidReply, Outcome::Unknown));
    }
}

#[test]
fn only_the_exact_amount_counts_as_paid() {
    let mut order = order("100 PHP");
    assert!(order.is_paid(money("100 PHP")));
    assert!(!order.is_paid(money("100 USD")));
    for paid in ["90 PHP", "110 PHP"] {
        order.paid_amount = Some(money(paid));
        assert!(!order.is_paid(money("100 PHP")));
    }
    (order.paid_amount, order.status) = (None, serde_json::from_str("\"settled\"").unwrap());
    assert_eq!(order.status, Status::Unknown);
    assert!(!order.is_paid(money("100 PHP")));
}

#[test]
fn event_ids_never_change() {
    // From Python's hashlib, by the recipe on `AttributionEvent::event_id`.
    let amount = money("5 USD");
    for (event, id) in [
        (
            AttributionEvent::paid("A-1001", amount, Attribution::new()),
            "68acad0b102131437616d51a7386d124",
        ),
        (AttributionEvent::refunded("A-1001", "R-1", amount), "4a5fbdfe9da93ec442d1635923388bc4"),
        (AttributionEvent::cancelled("A-1001"), "b6d05575c1551da39eed1d7e391df2cb"),
        (AttributionEvent::declined("A-1001", Some("fraud")), "2be08754461be0975a09328eee58b4dd"),
    ] {
        assert_eq!(event.unwrap().event_id(), id);
    }
}

/// Every callback is a hint at A-1 under the reference in its body.
#[derive(Debug)]
struct Hinting(Result<Option<Order>>);

#[async_trait]
impl PaymentProvider for Hinting {
    fn kind(&self) -> &'static str {
        "hinting"
    }

    fn capabilities(&self) -> Capabilities {
        [Capability::FindOrder, Capability::HintCallbacks].into_iter().collect()
    }

    async fn find_order(&self, _: &OrderQuery) -> Result<Option<Order>> {
        self.0.clone()
    }

    fn read_callback(&self, request: &CallbackRequest<'_>) -> Result<Callback> {
        let reference = str::from_utf8(request.body()?).unwrap();
        Ok(Callback::Hint(Hint::new(Direction::Payment, "A-1")?.with_provider_ref(reference)))
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::text("ok")
    }
}

fn at_once<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(value) => value,
        Poll::Pending => panic!("core needs no runtime"),
    }
}

#[test]
fn a_hint_is_an_event_only_when_a_query_agrees() {
    let verify = |found, reference: &str| {
        let provider: Arc<dyn PaymentProvider> = Arc::new(Hinting(found));
        let headers = Default::default();
        at_once(provider.verify_callback(&CallbackRequest::new(&headers, reference.as_bytes())))
            .map_err(|error| error.callback_status().as_u16())
    };
    assert_eq!(verify(Ok(Some(order("1 CNY"))), "P-1"), Ok(Event::Payment(order("1 CNY"))));
    assert_eq!(verify(Ok(Some(order("1 CNY"))), "P-2"), Err(401));
    assert_eq!(verify(Ok(None), "P-1"), Err(401));
    assert_eq!(verify(Err(Error::new(ErrorKind::Unavailable, "down")), "P-1"), Err(503));
}

#[test]
fn a_call_that_is_not_offered_is_unsupported() {
    let error = at_once(Hinting(Ok(None)).balances()).unwrap_err();
    assert_eq!((error.kind(), error.outcome()), (ErrorKind::Unsupported, Outcome::NotApplied));
}

#[test]
fn names_are_unique_and_fit_in_a_url() {
    let add = |all: Providers, name| all.with_provider(name, Arc::new(Hinting(Ok(None))));
    let all = add(Providers::new(), "cards").unwrap();
    for name in ["cards", "", "a/b", "a b"] {
        assert_eq!(add(all.clone(), name).unwrap_err().kind(), ErrorKind::Config);
    }
    assert!(all.provider("card").unwrap_err().message().contains("known: cards"));
}

#[test]
fn a_bank_account_is_in_json_only_when_there_is_one_and_never_in_debug() {
    let released = r#"{"link":null,"qr_content":null,"app_params":null}"#;
    let mut steps: NextSteps = serde_json::from_str(released).unwrap();
    assert_eq!(serde_json::to_string(&steps).unwrap(), released);

    steps.bank_account = Some(BankAccount::new("0012345"));
    let stored = serde_json::to_string(&steps).unwrap();
    assert_eq!(serde_json::from_str::<NextSteps>(&stored).unwrap(), steps);
    assert!(!steps.is_empty() && !format!("{steps:?}").contains("12345"));
}
