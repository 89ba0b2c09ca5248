"""Compares a statement with a SQLite ledger, as a finance team's own script would.

Usage: reconcile.py STATEMENT LEDGER PROVIDER START END. It prints a JSON line for each
difference, and then the totals.
"""

import json
import sqlite3
import sys
from contextlib import closing

import pandas as pd


def read_statement(path: str) -> pd.DataFrame:
    columns = {
        "order_id": "str",
        "status": "category",
        "amount": "float64",
        "currency": "category",
        "fee": "float64",
    }
    return pd.read_csv(path, usecols=list(columns), dtype=columns)


def read_orders(path: str, provider: str) -> pd.DataFrame:
    query = (
        "SELECT order_id, status, CAST(amount AS REAL) AS amount, currency, paid_at "
        "FROM payloom_orders WHERE +provider = ?"  # The + has SQLite scan, which is fastest.
    )
    with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as ledger:
        return pd.read_sql_query(query, ledger, params=(provider,))


def differences(
    lines: pd.DataFrame, orders: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp
) -> dict[str, pd.Series]:
    # An outer merge would sort the ids, which takes longer than looking for the rest apart.
    orders = orders.reset_index(names="row")
    both = lines.merge(orders, on="order_id", how="left", suffixes=("", "_ours"))
    is_known = both["row"].notna()
    same_status = both["status"] == both["status_ours"]
    same_money = (both["amount"] == both["amount_ours"]) & (
        both["currency"] == both["currency_ours"]
    )
    is_in_period = pd.to_datetime(orders["paid_at"], unit="ms", utc=True).between(start, end)
    return {
        "not_in_ledger": both.loc[~is_known, "order_id"],
        "status_differs": both.loc[is_known & ~same_status, "order_id"],
        "amount_differs": both.loc[same_status & ~same_money, "order_id"],
        "not_in_statement": orders.loc[is_in_period & ~orders["row"].isin(both["row"]), "order_id"],
    }


def main(statement: str, ledger: str, provider: str, start: str, end: str) -> None:
    lines, orders = read_statement(statement), read_orders(ledger, provider)
    for kind, ids in differences(lines, orders, pd.Timestamp(start), pd.Timestamp(end)).items():
        for order_id in ids:
            print(json.dumps({"difference": kind, "order_id": order_id}))
    paid = lines[lines["status"] == "succeeded"]
    print(json.dumps({"summary": paid.groupby("currency")[["amount", "fee"]].sum().to_dict()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
