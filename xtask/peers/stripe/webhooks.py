"""Has Stripe's Python SDK sign and read each case in a JSON file: webhooks.py FILE

It prints a list of the headers that it made, and what it read under ours.
"""

import json
import sys
from pathlib import Path
from typing import Any

import stripe


def read(case: dict[str, Any]) -> str | None:
    """The order's id, or None for a refusal."""
    try:
        event = stripe.Webhook.construct_event(case["delivered"].encode(), case["header"], case["secret"])
    except stripe.SignatureVerificationError:
        return None
    return event.data.object["metadata"]["order_id"]


def sign(case: dict[str, Any]) -> list[str]:
    header = stripe.WebhookSignature.generate_signature_header
    return [header(case["signed"], secret, case["time"]) for secret in case["signers"]]


cases = json.loads(Path(sys.argv[1]).read_bytes())
print(json.dumps([{"headers": sign(case), "read": read(case)} for case in cases]))
