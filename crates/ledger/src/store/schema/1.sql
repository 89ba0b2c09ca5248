-- Times are milliseconds since 1970, in UTC. Amounts are decimal text.

-- One row. Event ids come from `last_event`, whose row lock is held until the commit, so they
-- have no gaps and become visible in order. A sequence gives neither.
CREATE TABLE payloom_meta (
    schema_version BIGINT NOT NULL,
    last_event BIGINT NOT NULL
);
INSERT INTO payloom_meta VALUES (0, 0);

-- `state` is what the rules read and write, and the columns from `provider` to `closed_at` are
-- copies from it to search by. `details` holds all that may be personal, until it is pruned.
CREATE TABLE payloom_orders (
    id {key},
    order_id TEXT NOT NULL UNIQUE,
    provider TEXT NOT NULL,
    direction TEXT NOT NULL,
    amount TEXT NOT NULL,
    currency TEXT NOT NULL,
    status TEXT NOT NULL,
    provider_ref TEXT,
    other_ref TEXT,
    sale_id TEXT,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    closed_at BIGINT,
    due_at BIGINT,
    leased BIGINT NOT NULL DEFAULT 0,
    state TEXT NOT NULL,
    details TEXT
);
CREATE INDEX payloom_orders_due ON payloom_orders (provider, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX payloom_orders_open ON payloom_orders (id) WHERE closed_at IS NULL;
CREATE INDEX payloom_orders_ref ON payloom_orders (provider_ref) WHERE provider_ref IS NOT NULL;
CREATE INDEX payloom_orders_other_ref ON payloom_orders (other_ref) WHERE other_ref IS NOT NULL;
CREATE INDEX payloom_orders_sale ON payloom_orders (sale_id) WHERE sale_id IS NOT NULL;

CREATE TABLE payloom_events (
    id {key},
    order_key BIGINT NOT NULL,
    order_id TEXT NOT NULL,
    type TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    body TEXT NOT NULL
);
CREATE INDEX payloom_events_order ON payloom_events (order_key);

-- A review has the id of the event that opened it. `number` is its place in its order's state.
CREATE TABLE payloom_reviews (
    id BIGINT PRIMARY KEY,
    order_key BIGINT NOT NULL,
    number BIGINT NOT NULL,
    opened_at BIGINT NOT NULL,
    decided_at BIGINT,
    reason TEXT,
    UNIQUE (order_key, number)
);
CREATE INDEX payloom_reviews_open ON payloom_reviews (id) WHERE decided_at IS NULL;

-- Verified callbacks whose order is not known yet.
CREATE TABLE payloom_inbox (
    id {key},
    digest TEXT NOT NULL UNIQUE,
    order_id TEXT,
    received_at BIGINT NOT NULL,
    due_at BIGINT,
    body TEXT NOT NULL
);
CREATE INDEX payloom_inbox_order ON payloom_inbox (order_id);
CREATE INDEX payloom_inbox_due ON payloom_inbox (due_at) WHERE due_at IS NOT NULL;

-- Events up to `last_event` have been copied into the outbox for this consumer.
CREATE TABLE payloom_consumers (
    name TEXT PRIMARY KEY,
    last_event BIGINT NOT NULL
);

-- Reports for sinks and events for consumers. Each lane is delivered in the order of `id`.
CREATE TABLE payloom_outbox (
    id {key},
    kind TEXT NOT NULL,
    target TEXT NOT NULL,
    lane TEXT NOT NULL,
    order_key BIGINT NOT NULL,
    type TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    due_at BIGINT,
    claims BIGINT NOT NULL DEFAULT 0,
    failures BIGINT NOT NULL DEFAULT 0,
    parked_at BIGINT,
    last_error TEXT,
    body TEXT NOT NULL
);
CREATE INDEX payloom_outbox_due ON payloom_outbox (kind, target, due_at, id) WHERE due_at IS NOT NULL;
CREATE INDEX payloom_outbox_lane ON payloom_outbox (kind, target, lane, id);
CREATE INDEX payloom_outbox_parked ON payloom_outbox (kind, target, lane) WHERE parked_at IS NOT NULL;
CREATE INDEX payloom_outbox_order ON payloom_outbox (order_key);
