"""Drives `cards` with Stripe's Python SDK, and has the SDK verify its events.

stand_in.py SANDBOX_URL API_KEY WEBHOOK_SECRET
"""

import json
import sys
import threading
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

import stripe

SANDBOX, API_KEY, SECRET = sys.argv[1:]
SECOND_SECRET = "whsec_second"
NOTE = "é 中 😀 &=+[]"
stripe.enable_telemetry = False
inbox: list[tuple[bytes, str]] = []


class Shop(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["Content-Length"]))
        inbox.append((body, self.headers["Stripe-Signature"]))
        self.send_response(200)
        self.end_headers()

    def log_message(self, format: str, *args: Any) -> None:
        pass


def connect(key: str) -> stripe.StripeClient:
    return stripe.StripeClient(
        key,
        base_addresses={"api": SANDBOX},
        stripe_version="2026-05-27.dahlia",
        http_client=stripe.UrllibClient(),
        max_network_retries=2,
    )


client = connect(API_KEY)
api = client.v1


def same(found: object, wanted: object) -> None:
    if found != wanted:
        raise AssertionError(f"wanted {wanted}, and found {found}")


def expect(found: object, **wanted: object) -> None:
    same({key: getattr(found, key) for key in wanted}, wanted)


@contextmanager
def refused(kind: type[stripe.StripeError], **wanted: object) -> Iterator[None]:
    try:
        yield
    except kind as error:
        expect(error, **wanted)
    else:
        raise AssertionError(f"wanted {kind.__name__}, and the call succeeded")


def steer(path: str, **body: object) -> None:
    urllib.request.urlopen(f"{SANDBOX}/_sandbox/{path}", json.dumps(body).encode()).close()


def heard(kind: str, signer: str = SECRET) -> stripe.Event:
    """Verifies every event that has come since the last call, and returns the first of this type."""
    steer("callbacks/wait", timeout_ms=60_000)
    events: list[stripe.Event] = []
    while inbox:
        body, header = inbox.pop(0)
        for payload, secret in [(body, "whsec_wrong"), (body + b" ", signer)]:
            with refused(stripe.SignatureVerificationError):
                client.construct_event(payload, header, secret)
        events.append(client.construct_event(body, header, signer))
    return next(event for event in events if event.type == kind)


def ids(pages: "stripe.ListObject[Any] | stripe.SearchResultObject[Any]") -> list[str]:
    return [one.id for one in pages.auto_paging_iter()]


def open_session(order: str) -> stripe.checkout.Session:
    metadata = {"order_id": order, "note": NOTE}
    price = {"currency": "usd", "unit_amount": 999, "product_data": {"name": "Tea"}}
    return api.checkout.sessions.create(
        {
            "mode": "payment",
            "success_url": "http://127.0.0.1/done",
            "client_reference_id": order,
            "line_items": [{"quantity": 2, "price_data": price}],
            "metadata": metadata,
            "payment_intent_data": {"metadata": metadata},
        }
    )


def paid_intent(order: str, **more: object) -> str:
    params = {"amount": 1000, "currency": "usd", "metadata": {"order_id": order}, **more}
    intent = api.payment_intents.create(params)
    expect(intent, status="requires_payment_method", amount=params["amount"])
    steer(f"cards/payments/{order}/settle")
    return intent.id


def use_sessions() -> str:
    """Returns the paid session's intent."""
    sessions = api.checkout.sessions
    made = open_session("paid")
    expect(made, status="open", amount_total=1998, payment_intent=None)
    urllib.request.urlopen(f"{made.url}/pay", b"").close()
    paid = heard("checkout.session.completed").data.object
    expect(paid, __class__=stripe.checkout.Session, id=made.id, payment_status="paid")

    intent = sessions.retrieve(made.id, {"expand": ["payment_intent.latest_charge"]}).payment_intent
    expect(intent, __class__=stripe.PaymentIntent, status="succeeded")
    expect(intent.latest_charge.metadata, order_id="paid", note=NOTE)
    charge = api.charges.retrieve(intent.latest_charge.id)
    expect(charge, __class__=stripe.Charge, amount_captured=1998)

    other = open_session("expired")
    expect(sessions.expire(other.id), status="expired", url=None)
    expect(heard("checkout.session.expired").data.object, id=other.id)

    same(ids(sessions.list({"limit": 1, "created": {"gte": made.created}})), [other.id, made.id])
    same(ids(sessions.list({"created": {"lt": made.created}})), [])
    same(ids(sessions.list({"payment_intent": intent.id})), [made.id])
    return intent.id


def refund(intent: str) -> None:
    first = api.refunds.create({"payment_intent": intent, "amount": 200})
    expect(heard("refund.created").data.object, __class__=stripe.Refund, status="succeeded")
    steer("cards/payments/paid/fail_refund", refund=first.id)
    expect(heard("refund.failed").data.object, id=first.id, status="failed")

    steer("cards/settings", key="refunds", value="pending")
    params = {"payment_intent": intent, "amount": 500, "metadata": {"refund_id": "R"}}
    second = api.refunds.create(params)
    expect(second, status="pending")
    steer("cards/payments/paid/settle_refund", refund="R")
    heard("refund.updated")
    expect(api.refunds.retrieve(second.id), status="succeeded", amount=500)

    with refused(stripe.InvalidRequestError, param="amount"):
        api.refunds.create({"payment_intent": intent, "amount": 1499})
    same(ids(api.refunds.list({"payment_intent": intent, "limit": 1})), [second.id, first.id])


def capture_and_cancel() -> None:
    intents = api.payment_intents
    yen = paid_intent("captured", amount=2000, currency="jpy", capture_method="manual")
    held = heard("payment_intent.amount_capturable_updated").data.object
    expect(held, status="requires_capture", amount_capturable=2000)
    expect(intents.capture(yen, {"amount_to_capture": 1500}), amount_received=1500)
    heard("payment_intent.succeeded")
    with refused(stripe.InvalidRequestError, code="payment_intent_unexpected_state"):
        intents.cancel(yen)

    charge = intents.retrieve(yen, {"expand": ["latest_charge.balance_transaction"]}).latest_charge
    line = api.balance_transactions.retrieve(charge.balance_transaction.id)
    expect(line, __class__=stripe.BalanceTransaction, amount=1500, net=1500 - line.fee)
    same(ids(api.balance_transactions.list({"currency": "jpy"})), [line.id])
    same({one.currency: one.amount for one in api.balance.retrieve().available}["jpy"], line.net)

    other = paid_intent("cancelled", capture_method="manual")
    expect(intents.cancel(other, {"cancellation_reason": "abandoned"}), status="canceled")
    heard("payment_intent.canceled")
    same(ids(intents.list({"limit": 1}))[:2], [other, yen])
    same(ids(intents.search({"query": "metadata['order_id']:'captured'"})), [yen])


def dispute_during_a_rotation() -> None:
    steer("cards/settings", key="second_secret", value=SECOND_SECRET)
    intent = paid_intent("disputed")
    steer("cards/payments/disputed/dispute_for", amount="3.00")
    dispute = heard("charge.dispute.created").data.object
    expect(dispute, __class__=stripe.Dispute, amount=300, status="needs_response")
    with refused(stripe.InvalidRequestError, code="charge_disputed"):
        api.refunds.create({"payment_intent": intent})
    steer("cards/payments/disputed/resolve", ruling="cancel")
    heard("charge.dispute.closed", SECOND_SECRET)
    expect(api.disputes.retrieve(dispute.id), status="lost")
    same(ids(api.disputes.list({"payment_intent": intent})), [dispute.id])


def meet_errors() -> None:
    intents = api.payment_intents
    params = {"amount": 1000, "currency": "eur", "metadata": {"order_id": "repeated"}}
    once = {"idempotency_key": "once"}
    # The SDK repeats the call by itself, and must get the answer that the proxy hid.
    steer("cards/faults", fault="bad_gateway", on="payment_intents", after_applying=True)
    made = intents.create(params, once)
    same(made.last_response.headers["idempotent-replayed"], "true")
    expect(intents.create(params, once), id=made.id)

    with refused(stripe.IdempotencyError, http_status=400):
        intents.create({**params, "amount": 1001}, once)
    with refused(stripe.InvalidRequestError, code="parameter_unknown", param="colour"):
        intents.create({**params, "colour": "red"})
    with refused(stripe.InvalidRequestError, code="resource_missing", http_status=404):
        intents.retrieve("pi_none")
    with refused(stripe.AuthenticationError):
        connect("sk_test_wrong").v1.balance.retrieve()
    steer("cards/faults", fault="rate_limited", delay_ms=1000)
    with refused(stripe.RateLimitError):
        api.balance.retrieve(options={"max_network_retries": 0})

    steer("cards/payments/repeated/other_mode_event")
    expect(heard("payment_intent.succeeded"), livemode=True)


def main() -> None:
    shop = ThreadingHTTPServer(("127.0.0.1", 0), Shop)
    threading.Thread(target=shop.serve_forever, daemon=True).start()
    steer("cards/callback_url", url=f"http://127.0.0.1:{shop.server_port}/")
    refund(use_sessions())
    capture_and_cancel()
    dispute_during_a_rotation()
    meet_errors()


main()
