"""Times the Python SDK, as bench.mjs does Node's: bench.py SECRET CALLBACK REQUEST"""

import json
import sys
import time
from typing import Any, Callable

import openapi_sdk as sdk

SECRET, CALLBACK, REQUEST = sys.argv[1:]
BYTES: bytes = CALLBACK.encode()
payload: dict[str, Any] = json.loads(REQUEST)
EXPECTED: str = payload["sign"]


def verify() -> bool:
    return sdk.verify_callback(json.loads(BYTES), SECRET)


def sign() -> bool:
    payload["sign"] = sdk.sign(payload, SECRET)
    return bool(json.dumps(payload, ensure_ascii=False)) and payload["sign"] == EXPECTED


def rate(work: Callable[[], bool], seconds: float) -> float:
    began, count = time.perf_counter(), 0
    while time.perf_counter() - began < seconds:
        for _ in range(100):
            if not work():
                sys.exit(f"the SDK disagrees with us on {work.__name__}")
        count += 100
    return count / (time.perf_counter() - began)


for line in sys.stdin:
    name, milliseconds = line.split()
    print(rate({"verify": verify, "sign": sign}[name], int(milliseconds) / 1000), flush=True)
