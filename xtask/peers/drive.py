"""Drives the sandbox with the vendor's Python SDK, and has the SDK verify its callbacks.

drive.py SANDBOX_URL MERCHANT_NO API_KEY PAY_SECRET PAYOUT_SECRET
"""

import base64
import json
import queue
import sys
import threading
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from openapi_sdk import ApiError, Client, Config, verify_callback

SANDBOX, MERCHANT_NO, API_KEY, PAY_SECRET, PAYOUT_SECRET = sys.argv[1:]
inbox: "queue.Queue[dict[str, Any]]" = queue.Queue()


class Shop(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        inbox.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b"success")

    def log_message(self, format: str, *args: Any) -> None:
        pass


def expect(found: dict[str, Any], **wanted: Any) -> None:
    if {key: found.get(key) for key in wanted} != wanted:
        sys.exit(f"wanted {wanted}, and found {found}")


def expect_callback(secret: str, **wanted: Any) -> None:
    body = inbox.get(timeout=60)
    expect(body, **wanted)
    verdicts = {
        "genuine": verify_callback(body, secret),
        "altered": verify_callback({**body, "status": "altered"}, secret),
        "other_secret": verify_callback(body, PAYOUT_SECRET if secret == PAY_SECRET else PAY_SECRET),
    }
    expect(verdicts, genuine=True, altered=False, other_secret=False)


def steer(action: str, **body: str) -> None:
    url = f"{SANDBOX}/_sandbox/wallets/{action}"
    urllib.request.urlopen(url, json.dumps(body).encode()).close()


def column(rows: list[dict[str, Any]], key: str) -> dict[str, bool]:
    return {row[key]: True for row in rows}


def read_catalogue(client: Client) -> None:
    expect(column(client.pay_methods_query(country="PH")["methods"], "pay_method"), gcash=True)
    expect(column(client.countries_query()["countries"], "country"), PH=True)
    expect(column(client.payout_banks_query("bank", "PH", "PHP")["banks"], "code"), BDO=True)
    expect(client.balance_query("PHP")["balances"][0], currency="PHP", frozen=0)


def take_payment(client: Client, notify_url: str) -> None:
    extra = {"note": 'é 中 😀 "\\/\n', "lines": [{"z": 1, "a": None}], "none": {}}
    order = client.pay_create("A-1", 182000, "PHP", "gcash", notify_url, "PH", subject="", extra=extra)
    expect(order, out_order_no="A-1", amount=182000, status="pending")
    expect(client.pay_test_complete("success", out_order_no="A-1"), status="success")
    expect_callback(PAY_SECRET, order_no=order["order_no"], amount=182000, status="success")
    expect(client.pay_query(order_no=order["order_no"]), out_order_no="A-1", status="success")

    steer("payments/A-1/refund", amount="2.00")
    expect_callback(PAY_SECRET, out_order_no="A-1", amount=20000)
    steer("payments/A-1/reply_to_ticket", content="a=1&b=中\n")
    expect_callback(PAY_SECRET, content="a=1&b=中\n")


def send_payouts(client: Client, notify_url: str) -> None:
    for number, result in [("W-1", "success"), ("W-2", "failed")]:
        payee = {"account_name": "Ana Cruz", "bank_code": "BDO"}
        client.payout_create(number, 150000, "PHP", "bank", notify_url, "0012345", "PH", **payee)
        expect(client.payout_test_complete(result, out_payout_no=number), status=result)
        expect_callback(PAYOUT_SECRET, out_payout_no=number, amount=150000, status=result)
        expect(client.payout_query(out_payout_no=number), status=result)

    expect(client.payout_proof_query(out_payout_no="W-1"), out_payout_no="W-1")
    inline = client.payout_receipt_query(out_payout_no="W-1", inline=True)
    link = client.payout_receipt_query(out_payout_no="W-1", inline=False)["receipt_url"]
    with urllib.request.urlopen(SANDBOX + link) as download:
        expect({"image": download.read()}, image=base64.b64decode(inline["image_base64"]))


def connect(pay_secret: str) -> Client:
    base_url = f"{SANDBOX}/api/open/v1"
    return Client(Config(MERCHANT_NO, API_KEY, pay_secret, PAYOUT_SECRET, base_url=base_url))


def main() -> None:
    shop = ThreadingHTTPServer(("127.0.0.1", 0), Shop)
    threading.Thread(target=shop.serve_forever, daemon=True).start()
    notify_url = f"http://127.0.0.1:{shop.server_port}/"

    client = connect(PAY_SECRET)
    read_catalogue(client)
    take_payment(client, notify_url)
    send_payouts(client, notify_url)
    try:
        connect("wrong-secret").balance_query()
    except ApiError:
        return
    sys.exit("the sandbox accepted a wrong signature")


main()
