//! A process of the first release that outlives the upgrade can do no harm.

use crate::harness::*;

/// In the release's own words, with values in the place of its `?` and `{rows}`. It has no other
/// way to what each is for: the rest of its writes follow one of these in the same transaction.
const STATEMENTS: [(&str, &str); 10] = [
    (
        "record an order",
        "INSERT INTO payloom_orders (order_id, provider, direction, amount, currency, \
         status, provider_ref, sale_id, created_at, updated_at, due_at, state, details) \
         SELECT * FROM (VALUES ('A', 'oc', 'payment', '1', 'PHP', 'pending', 'r', 's', 0, 0, 0, \
         '{}', '{}')) AS v WHERE true ON CONFLICT (order_id) DO NOTHING",
    ),
    (
        "read an order, as every change begins",
        "SELECT id, due_at, leased, state, details, order_id FROM payloom_orders \
         WHERE order_id IN (SELECT column1 FROM (VALUES ('pending')) AS v) ORDER BY id",
    ),
    (
        "claim a poll",
        "WITH due AS MATERIALIZED (SELECT id FROM payloom_orders \
         WHERE provider = 'wallets' AND due_at <= 0 ORDER BY due_at LIMIT 1) \
         UPDATE payloom_orders SET due_at = 0, leased = 1 \
         WHERE id IN (SELECT id FROM due) RETURNING id, due_at, leased, state, details, order_id",
    ),
    (
        "prune an order",
        "UPDATE payloom_orders SET state = column2, details = NULL \
         FROM (VALUES (0, '{}')) AS v WHERE id = column1",
    ),
    (
        "keep a callback",
        "INSERT INTO payloom_inbox (digest, order_id, received_at, due_at, body) \
         SELECT * FROM (VALUES ('d', 'A', 0, 0, '{}')) AS v WHERE true \
         ON CONFLICT (digest) DO NOTHING",
    ),
    (
        "read a consumer's cursor",
        "INSERT INTO payloom_consumers VALUES ('mail', 0) \
         ON CONFLICT (name) DO UPDATE SET name = excluded.name RETURNING last_event",
    ),
    (
        "move a consumer's cursor",
        "UPDATE payloom_consumers SET last_event = COALESCE( \
         (SELECT id FROM payloom_events WHERE id > 0 ORDER BY id LIMIT 1 OFFSET 1023), \
         (SELECT last_event FROM payloom_meta)) WHERE name = 'mail' RETURNING last_event",
    ),
    (
        "claim a delivery",
        "WITH due AS MATERIALIZED (SELECT id FROM payloom_outbox item \
         WHERE kind = 'report' AND target = 'creators' AND due_at <= 0 \
         AND id = (SELECT MIN(id) FROM payloom_outbox \
                   WHERE kind = item.kind AND target = item.target AND lane = item.lane) \
         ORDER BY due_at, id LIMIT 1) \
         UPDATE payloom_outbox SET due_at = 0, claims = claims + 1 \
         WHERE id IN (SELECT id FROM due) RETURNING id, claims, failures, lane, body",
    ),
    ("finish a delivery", "DELETE FROM payloom_outbox WHERE id = 3 AND claims = 1 RETURNING id"),
    (
        "fail a delivery",
        "UPDATE payloom_outbox SET failures = failures + 1, last_error = 'no', parked_at = 0 \
         WHERE id = 3 AND claims = 1 RETURNING id",
    ),
];

pub(crate) async fn its_statements_work_on_schema_1_and_fail_on_schema_2(world: World) {
    world.db.load("schema-1.db").await;
    let mut release = world.db.connect().await;
    for (_, statement) in STATEMENTS {
        release.run(&format!("BEGIN; {statement}; ROLLBACK")).await;
    }
    world.open().await;
    for (purpose, statement) in STATEMENTS {
        let Err(error) = release.attempt(statement).await else { panic!("it can still {purpose}") };
        assert!(error.to_string().contains("column"), "{purpose}: {error}");
    }
}
